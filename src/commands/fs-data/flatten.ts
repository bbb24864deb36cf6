import { toggle } from "../../cli/parameter.ts";

export const flatten = toggle("CSV: a column for each nested field, as address.city, in --select's order");
