import { within } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import type { Context } from "../../cli/command.ts";
import { type DatabaseFlags, Firestore } from "../../firestore/client/connection.ts";
import { commit } from "../../firestore/documents/commit.ts";
import { type DataFormat, dataReader } from "../../firestore/documents/data-format.ts";
import { pathOf } from "../../firestore/shared/paths.ts";
import { RFC_3339 } from "../../firestore/shared/timestamp.ts";
import { printValue } from "../../firestore/shared/values/print.ts";
import type { Dialect } from "../../firestore/shared/values/read.ts";
import { type Write, type WriteResult, writtenName } from "../../firestore/shared/wire.ts";

/** What a write prints: its document, and the value that each counter or server time took. */
export function writtenRecord(
  write: Write,
  { updateTime, transformResults = [] }: WriteResult,
  root: string,
) {
  const results = (write.updateTransforms ?? []).flatMap(
    ({ fieldPath, appendMissingElements, removeAllFromArray }, index) =>
      appendMissingElements || removeAllFromArray
        ? []
        : [[fieldPath, printValue(transformResults[index] ?? {}, root)]],
  );
  return {
    path: pathOf(writtenName(write)),
    updateTime: write.update && updateTime,
    transformed: results.length > 0 ? Object.fromEntries(results) : undefined,
  };
}

/** The fields in `--data`. Given a whole record as `get` prints it, that is the record's `data`. */
export function documentData(
  input: { data: ExactJson; dataFormat?: DataFormat; plain: boolean },
  context: Context,
): ExactJson {
  const { plain } = input;
  const data = within("--data", () => dataReader(input, context.notice)(input.data));
  if (plain || input.dataFormat === "rest" || !(data instanceof Map) || data.size !== 3) return data;
  const [path, fields, updateTime] = [data.get("path"), data.get("data"), data.get("updateTime")];
  const isPrinted = typeof path === "string" && typeof updateTime === "string" && RFC_3339.test(updateTime);
  if (!isPrinted || !(fields instanceof Map)) return data;
  context.notice(`--data is the printed record of ${path}, so its data is what is written`);
  return fields;
}

/** The whole of `create`, `set` and `update`, which differ only in the write they build from `--data`. */
export async function writeOne(
  verb: string,
  path: string,
  input: DatabaseFlags & { plain: boolean; noUndo: boolean },
  context: Context,
  build: (name: string, dialect: Dialect) => Write,
) {
  const firestore = await Firestore.open(context, input);
  const write = within("--data", () =>
    build(firestore.name(path), { root: firestore.root, plain: input.plain }),
  );
  const { results, undo } = await commit(firestore, [write], {
    command: `${verb} ${path}`,
    noUndo: input.noUndo,
  });
  return { ...writtenRecord(write, results[0] ?? {}, firestore.root), undo };
}
