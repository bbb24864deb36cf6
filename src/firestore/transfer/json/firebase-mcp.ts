import { convertFields } from "./convert.ts";
import type { JsonFormat, JsonInput } from "./format.ts";
import { firstOfPage, listRecords, unlikeTheOthers } from "./list.ts";
import { reservedValue } from "./sdk-values.ts";

/** Records of `__path__` and fields. Firefoo's JSON Lines are the same, with two more keys of its own. */
export function pathRecords(input: JsonInput) {
  return listRecords(
    input,
    (fields) => {
      const path = fields.get("__path__");
      if (typeof path !== "string") throw unlikeTheOthers("has no __path__");
      for (const key of ["__path__", "__id__", "__exportPath__"]) fields.delete(key);
      return { path, data: convertFields(fields, { decode: reservedValue }, input.findings) };
    },
    { paged: true },
  );
}

export const firebaseMcp: JsonFormat = {
  title: "the output of firebase-tools' MCP server",
  recognises(survey) {
    const first = firstOfPage(survey);
    return first instanceof Map && typeof first.get("__path__") === "string";
  },
  records: pathRecords,
};
