import { MIB, readBytes, readText, streamChunks } from "../../../base/files/input-file.ts";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import { damageError } from "./damage.ts";
import { logRecords } from "./leveldb-log.ts";
import { MessageReader, tag, Wire } from "./protobuf.ts";

export const LARGEST_METADATA = 8 * MIB;

/** A `SingleExportMetadataPointer`: one collection id of an export, or all of them. */
export interface Pointer {
  /** Its `.export_metadata`, relative to the export's folder. */
  file: string;
  documents: number | undefined;
}

function readPointer(reader: MessageReader): Pointer {
  const pointer: Pointer = { file: "", documents: undefined };
  for (let found = reader.next(); found; found = reader.next()) {
    if (found === tag(2, Wire.bytes)) pointer.file = reader.text();
    else if (found === tag(3, Wire.varint)) pointer.documents = reader.uint();
    else reader.skip(found);
  }
  if (pointer.file === "") throw damageError("it lists a part that has no file");
  return pointer;
}

/** An `.overall_export_metadata` is a log of two records: a version, and the list of the export's parts. */
export async function readPointers(file: string): Promise<Pointer[]> {
  const pointers: Pointer[] = [];
  let records = 0;
  for await (const { bytes } of logRecords(streamChunks(file))) {
    if (records++ === 0) continue;
    const reader = new MessageReader(bytes);
    for (let found = reader.next(); found; found = reader.next()) {
      if (found === tag(1, Wire.bytes)) pointers.push(readPointer(reader.message()));
      else reader.skip(found);
    }
  }
  if (records < 2) throw damageError("the file ends before its list of parts");
  return pointers;
}

/** The `output-N` files that an `.export_metadata` names. It is one bare message, with no checksum. */
export function readOutputNames(file: string): Set<string> {
  const names = new Set<string>();
  const reader = new MessageReader(readBytes(file, LARGEST_METADATA));
  for (let found = reader.next(); found; found = reader.next()) {
    if (found !== tag(2, Wire.bytes)) {
      reader.skip(found);
      continue;
    }
    const kind = reader.message();
    for (let inner = kind.next(); inner; inner = kind.next()) {
      if (inner === tag(2, Wire.bytes)) names.add(kind.text().replace(/^.*\//s, ""));
      else kind.skip(inner);
    }
  }
  return names;
}

/** The `.overall_export_metadata` that a `firebase-export-metadata.json` names, if it names one. */
export function readFirebaseMetadata(file: string): string | undefined {
  const json = tryParseJson(readText(file, MIB));
  if (!isRecord(json)) throw damageError("it is not a JSON object");
  const named = isRecord(json.firestore) ? json.firestore.metadata_file : undefined;
  return typeof named === "string" ? named.replaceAll("\\", "/") : undefined;
}
