import { usageError } from "../../../base/error.ts";
import { inputName } from "../../../base/files/input-file.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { splitPath } from "../../shared/paths.ts";
import { FILE_ROOT, fileDocuments } from "../../transfer/file-documents.ts";
import type { ReadOptions } from "../../transfer/reader.ts";
import { sqlName, type Table } from "../engine/table.ts";
import { holds } from "../plan/collections.ts";
import { noTableError, type Origin } from "./origin.ts";

const MOST_COLLECTION_NAMES = 1000;
const TABLE_FILE = /\.(csv|tsv|xlsx)(\.gz)?$/i;
const ID_DIGITS = 9;
const ROWS_PER_TURN = 2000;

/** A file in any format that `import` takes. It is read once, whole, and costs nothing. */
export class FileOrigin implements Origin {
  readonly root = FILE_ROOT;
  readonly readTime = undefined;
  private readonly file: string;
  private readonly runtime: Runtime;
  private readonly options: ReadOptions;

  constructor(file: string, runtime: Runtime, options: ReadOptions) {
    this.file = file;
    this.runtime = runtime;
    this.options = options;
  }

  async explain(tables: Table[]): Promise<object> {
    const described = tables.map(({ collection: { name, allFields, fields } }) => ({
      table: name,
      fields: allFields ? "all" : [...fields.values()].map(sqlName),
    }));
    return { from: this.file, tables: described, reads: 0 };
  }

  async load(tables: Table[]) {
    const { file, runtime } = this;
    const [only, second] = tables;
    let records = 0;
    const options: ReadOptions = {
      ...this.options,
      // Left as text, a column of numbers would sort 9 after 10.
      infer: this.options.infer || (!this.options.types && TABLE_FILE.test(file)),
      defaultCollection: second ? undefined : only?.collection.path,
      // Rows keep their order, and their ids from one page to the next.
      newId: () => String(++records).padStart(ID_DIGITS, "0"),
    };
    const paths = new Set<string>();
    let done = 0;
    for await (const { path, fields } of fileDocuments(file, runtime, options)) {
      if (paths.size < MOST_COLLECTION_NAMES) paths.add(splitPath(path).parent);
      for (const table of tables) if (holds(table.collection, path)) table.add(path, { fields });
      if (++done % ROWS_PER_TURN > 0) continue;
      runtime.progress("reading", { done });
      // A file is read without ever waiting, and Ctrl-C and progress lines need a turn of the event loop.
      await new Promise(setImmediate);
      runtime.signal.throwIfAborted();
    }
    for (const table of tables) {
      if (!table.exists) throw noTableError(table, inputName(file), [...paths]);
      table.complete = true;
      const twice = table.finish();
      if (twice) throw usageError(`${inputName(file)} holds ${twice} twice`, "Keep one record for each id.");
    }
    return new Map();
  }

  async hasField(): Promise<boolean> {
    return false;
  }

  async learnNames(): Promise<void> {}

  noticeReads(): void {}
}
