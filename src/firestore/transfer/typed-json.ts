import { type ExactJson, parseExactJson } from "../../base/json/json.ts";
import { printFields } from "../shared/values/print.ts";
import type { Fields } from "../shared/wire.ts";

/** Fields as a record's `data`. References under `root` come to point into the database that imports them. */
export function typedJson(fields: Fields, root: string): ExactJson {
  return parseExactJson(JSON.stringify(printFields(fields, root)));
}
