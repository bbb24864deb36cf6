import { createHash } from "node:crypto";
import { basename } from "node:path";
import { QuiverError, usageError, within } from "../../../base/error.ts";
import { streamChunks } from "../../../base/files/input-file.ts";
import { fingerprintOf, type ImportSource } from "../import-source.ts";
import type { Reader, ReadOptions, SourceRecord } from "../reader.ts";
import { damageError } from "./damage.ts";
import { entityData } from "./entity-data.ts";
import { entityKey } from "./entity-key.ts";
import { namesBackupFile, OUTPUT } from "./file-names.ts";
import { BackupLayout } from "./layout.ts";
import { logRecords } from "./leveldb-log.ts";

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** The documents of one `output-N`. `file` goes in front of each place. */
async function* outputRecords(chunks: AsyncIterable<Buffer>, file: string): AsyncGenerator<SourceRecord> {
  try {
    for await (const { offset, bytes } of logRecords(chunks)) {
      const { root, path } = within(`byte ${offset}`, () => entityKey(bytes));
      const place = `${file}byte ${offset} (${path})`;
      yield {
        place,
        path,
        converted: true,
        // Decoded when asked for, so that a document which `--only` leaves out costs little and cannot fail.
        get data() {
          return within(place, () => entityData(bytes, root));
        },
      };
    }
  } catch (error) {
    const isPlaced = error instanceof QuiverError && error.message.startsWith("byte ");
    throw isPlaced ? error.with({ message: file + error.message }) : error;
  }
}

/** Undefined where the source is a single output file, under whatever name. */
function layoutOf({ path, isFolder = false, name }: ImportSource): BackupLayout | undefined {
  if (path === undefined) return undefined;
  const isMetadata = namesBackupFile(basename(path)) && !OUTPUT.test(basename(path));
  return isFolder || isMetadata ? new BackupLayout(path, isFolder, name) : undefined;
}

async function* records(source: ImportSource, options: ReadOptions): AsyncGenerator<SourceRecord> {
  const { notice } = options;
  if (options.types || options.infer || options.idField !== undefined) {
    throw usageError(
      "a Firestore export has its own ids and types",
      "Leave out --id-field, --types and --infer.",
    );
  }
  const layout = layoutOf(source);
  if (!layout) {
    notice?.("reading one file of a Firestore export, which may have more; give its folder to read them all");
    yield* outputRecords(source.chunks(), "");
    return;
  }

  const parts = await layout.parts();
  const files = counted(parts.flatMap(({ outputs }) => outputs).length, "file");
  const total = parts.reduce((sum, { documents = Number.NaN }) => sum + documents, 0);
  notice?.(
    Number.isNaN(total)
      ? `reading a Firestore export of ${files}; with no count from an .overall_export_metadata, documents missing from its end would go unnoticed`
      : `reading a Firestore export of ${counted(total, "document")} in ${files}`,
  );
  for (const { folder, outputs, documents } of parts) {
    let found = 0;
    for (const output of outputs) {
      for await (const record of outputRecords(streamChunks(output), `${layout.label(output)}, `)) {
        found++;
        yield record;
      }
    }
    if (documents === undefined || found === documents) continue;
    const cause = found < documents ? "an output file was cut short" : "a file is from another export";
    throw damageError(
      `${layout.label(folder)} holds ${counted(found, "document")}, and the export lists ${documents}: ${cause}`,
    );
  }
}

async function fingerprint(source: ImportSource): Promise<string> {
  const layout = layoutOf(source);
  if (!layout) return fingerprintOf(source);
  const hash = createHash("sha256");
  for (const output of (await layout.parts()).flatMap(({ outputs }) => outputs)) {
    for await (const chunk of streamChunks(output)) hash.update(chunk);
  }
  return hash.digest("hex");
}

/** What `gcloud firestore export` and `firebase emulators:export` write. */
export const backupReader: Reader = { records, fingerprint };
