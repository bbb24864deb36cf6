// Writes the files of a managed export, from LevelDB's log_format.md and Datastore's entity.proto.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import protobuf from "protobufjs";

const BLOCK = 32768;

function crc32c(bytes) {
  let crc = ~0;
  for (let at = 0; at < bytes.length; at++) {
    crc ^= bytes[at];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0x82f63b78 & -(crc & 1));
  }
  return ~crc >>> 0;
}

export function fragment(type, content) {
  const framed = Buffer.concat([Buffer.alloc(6), Buffer.of(type), content]);
  const crc = crc32c(framed.subarray(6));
  framed.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0);
  framed.writeUInt16LE(content.length, 4);
  return framed;
}

export function log(records) {
  const pieces = [];
  let size = 0;
  const add = (piece) => {
    pieces.push(piece);
    size += piece.length;
  };
  for (const record of records) {
    for (let at = 0, first = true; first || at < record.length; first = false) {
      if (BLOCK - (size % BLOCK) < 7) add(Buffer.alloc(BLOCK - (size % BLOCK)));
      const content = record.subarray(at, at + BLOCK - (size % BLOCK) - 7);
      at += content.length;
      const last = at === record.length;
      add(fragment(first ? (last ? 1 : 2) : last ? 4 : 3, content));
    }
  }
  return Buffer.concat(pieces);
}

const written = (field, wire, write = (writer) => writer) =>
  Buffer.from(write(protobuf.Writer.create().uint32(field * 8 + wire)).finish());

export const int = (field, value) => written(field, 0, (writer) => writer.int64(String(value)));
export const double = (field, value) => written(field, 1, (writer) => writer.double(value));
export const bytes = (field, ...parts) =>
  written(field, 2, (writer) => writer.bytes(Buffer.concat(parts.map((part) => Buffer.from(part)))));
export const group = (field, ...parts) => Buffer.concat([written(field, 3), ...parts, written(field, 4)]);

/** One property. `value` is the field of its `PropertyValue`, or nothing for null. */
export const property = (name, value = "", { meaning, multiple = 0, field = 15 } = {}) =>
  bytes(field, meaning ? int(1, meaning) : "", bytes(3, name), int(4, multiple), bytes(5, value));

/** `steps` is a path, or its ids, of which a number is a Datastore id. */
export function entity(steps, properties = [], inKey = "") {
  const ids = typeof steps === "string" ? steps.split("/") : steps;
  const elements = ids.flatMap((id, index) =>
    index % 2 ? group(1, bytes(2, ids[index - 1]), typeof id === "number" ? int(3, id) : bytes(4, id)) : [],
  );
  return Buffer.concat([bytes(13, bytes(13, "s~shop"), bytes(14, ...elements), inKey), ...properties]);
}

/** Writes an export as `gcloud firestore export` does. `parts` is `{kind_users: [[entity, …], …]}`, a list for each file. */
export function writeExport(folder, parts) {
  const write = (path, content) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  };
  const pointers = Object.entries(parts).map(([part, outputs]) => {
    const metadata = `all_namespaces/${part}/all_namespaces_${part}.export_metadata`;
    const names = outputs.map((_, index) => bytes(2, `output-${index}`));
    write(metadata, Buffer.concat([bytes(1, bytes(1, "nightly")), bytes(2, bytes(1, part), ...names)]));
    for (const [index, entities] of outputs.entries())
      write(`all_namespaces/${part}/output-${index}`, log(entities));
    return bytes(1, bytes(2, metadata), int(3, outputs.flat().length));
  });
  write("nightly.overall_export_metadata", log([Buffer.from("3"), Buffer.concat(pointers)]));
  return folder;
}
