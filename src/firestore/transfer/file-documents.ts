import type { Runtime } from "../../state/runtime.ts";
import { applyWrites } from "../shared/values/apply.ts";
import type { Fields } from "../shared/wire.ts";
import { openImportSource, sourceError } from "./import-source.ts";
import { placedRecords } from "./placement.ts";
import type { ReadOptions } from "./reader.ts";
import { chooseReader } from "./readers.ts";
import { recordWrite } from "./record-write.ts";

/** Stands for the database that a file would go into. `-` is no project's id, so no real reference starts so. */
export const FILE_ROOT = "projects/-/databases/-/documents";

export interface FileDocument {
  path: string;
  /** A reference into the file's own database starts with `FILE_ROOT`. */
  fields: Fields;
  /** Where it stands in the file, such as `line 7`. */
  place: string;
}

/**
 * The documents of a file in any format that `import` takes, or of `-`, as an import would store them. It
 * streams, and needs no project or credentials. A path that the file holds twice comes twice.
 */
export async function* fileDocuments(
  file: string,
  runtime: Runtime,
  given: ReadOptions = {},
): AsyncGenerator<FileDocument> {
  const options = { notice: runtime.notice, ...given };
  const now = { timestampValue: new Date().toISOString() };
  const source = openImportSource(file, runtime);
  try {
    const { reader } = await chooseReader(source, options);
    for await (const placed of placedRecords(reader, source, options)) {
      const write = recordWrite(placed, "set", { root: FILE_ROOT, plain: options.plain });
      const fields = applyWrites(undefined, [write], () => now) ?? {};
      yield { path: placed.path, fields, place: placed.place };
    }
  } catch (error) {
    throw sourceError(source, error);
  } finally {
    source.release();
  }
}
