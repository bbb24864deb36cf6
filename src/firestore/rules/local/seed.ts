import { QuiverError, usageError } from "../../../base/error.ts";
import { inputName, MIB } from "../../../base/files/input-file.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Fields, Value, Write } from "../../shared/wire.ts";

/** The documents that every request starts from: a write for each, by resource name. */
export type Seed = Map<string, Write>;

const LARGEST_SEED = 128 * MIB;

function moveReferences(fields: Fields, from: string, to: string): void {
  const move = (value: Value): void => {
    if (value.referenceValue?.startsWith(`${from}/`))
      value.referenceValue = to + value.referenceValue.slice(from.length);
    for (const item of value.arrayValue?.values ?? Object.values(value.mapValue?.fields ?? {})) move(item);
  };
  for (const value of Object.values(fields)) move(value);
}

async function* documentsIn(file: string, root: string, runtime: Runtime) {
  const { FILE_ROOT, fileDocuments } = await import("../../transfer/file-documents.ts");
  try {
    for await (const document of fileDocuments(file, runtime)) {
      moveReferences(document.fields, FILE_ROOT, root);
      yield document;
    }
  } catch (error) {
    // The flags that such a hint names are those of an import.
    if (!(error instanceof QuiverError) || !/(^|\s)--[a-z]/.test(error.hint)) throw error;
    throw error.with({
      hint: 'Give a seed as fs-data export writes it: UTF-8, with a line such as {"path":"users/ada","data":{"age":36}} for each document.',
    });
  }
}

/** Reads any file that `fs-data import` takes and whose documents have paths. */
export async function readSeed(file: string | undefined, root: string, runtime: Runtime): Promise<Seed> {
  const seed: Seed = new Map();
  if (file === undefined) return seed;
  let size = 0;
  for await (const { path, fields } of documentsIn(file, root, runtime)) {
    size += path.length + JSON.stringify(fields).length;
    if (size > LARGEST_SEED) {
      throw usageError(
        `${inputName(file)} holds more than the ${LARGEST_SEED / MIB} MiB that a seed may`,
        "Seed only the documents that the rules read: fs-data export takes --where and --limit.",
      );
    }
    const name = `${root}/${path}`;
    seed.set(name, { update: { name, fields } });
  }
  if (seed.size === 0) runtime.notice(`the seed ${inputName(file)} holds no documents`);
  return seed;
}
