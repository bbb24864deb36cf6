import { MIB } from "../../base/files/input-file.ts";
import { option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { exactJsonInput, inlineOrFile, integer, parsed } from "../../cli/values.ts";
import { parseOrder } from "../../firestore/query/build.ts";
import { parseWhere } from "../../firestore/query/where.ts";

/** Room for a value as large as a document. */
const LONGEST_FILTER = MIB;

export const filterFlags = {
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
  startAt: option("JSON", "Start at these --order-by values, as an array", exactJsonInput),
  startAfter: option("JSON", "Start after these values", exactJsonInput),
  endAt: option("JSON", "End at these values", exactJsonInput),
  endBefore: option("JSON", "End before these values", exactJsonInput),
};

/** For a command that works on the matches and does not list them. */
export const selectionFlags = {
  ...filterFlags,
  limit: option("N", "Take only the first N matches", integer(1, 2 ** 31 - 1)),
};
