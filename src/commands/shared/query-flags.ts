import { MIB } from "../../base/files/input-file.ts";
import { repeatedOption, toggle } from "../../cli/parameter.ts";
import { inlineOrFile, parsed } from "../../cli/values.ts";
import { parseOrder } from "../../firestore/query/build.ts";
import { parseWhere } from "../../firestore/query/where.ts";

/** Room for a value as large as a document. */
const LONGEST_FILTER = MIB;

export const queryFlags = {
  where: repeatedOption(
    "FILTER",
    "Such as 'age >= 21 and plan in [pro, team]'; all must hold",
    inlineOrFile(parseWhere, LONGEST_FILTER),
  ),
  group: toggle("Take every collection with this id, at any depth"),
  orderBy: repeatedOption(
    "'FIELD [desc]'",
    "Sort by a field; documents that lack it are left out",
    parsed(parseOrder),
  ),
};
