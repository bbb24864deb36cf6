import { option } from "../../cli/parameter.ts";
import { exactJsonInput, integer } from "../../cli/values.ts";
import { queryFlags } from "../shared/query-flags.ts";

export const filterFlags = {
  ...queryFlags,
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
