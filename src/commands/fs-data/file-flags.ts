import { option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { oneOf, parsed, text } from "../../cli/values.ts";
import { parseTypes } from "../../firestore/transfer/column-types.ts";
import { INPUT_FORMATS } from "../../firestore/transfer/readers.ts";
import { tableFlags } from "../shared/table-flags.ts";
import { plain } from "./write-flags.ts";

/** For a command that reads documents from a file. The readers' errors name these flags. */
export const fileFlags = {
  inputFormat: option(
    "FORMAT",
    "The file's format, where it is not found by itself; json and jsonl convert nothing",
    oneOf(...INPUT_FORMATS),
  ),
  plain,
  types: repeatedOption(
    "LIST",
    "CSV: such as 'age:int,joined:timestamp'; also double, bool, reference, bytes, json, string. Put a name with a comma in double quotes",
    parsed(parseTypes),
  ),
  infer: toggle("CSV: find each column's type; codes such as 007 stay text"),
  dateOrder: option("ORDER", "CSV: how to read 01/02/2026", oneOf("dmy", "mdy")),
  decimal: option("MARK", "CSV: how to read 1,234", oneOf("point", "comma")),
  flatten: toggle("CSV: read a column such as address.city as a field inside a map"),
  sheet: option("NAME", "The sheet to read, of an .xlsx workbook that has several", text),
  ...tableFlags,
};
