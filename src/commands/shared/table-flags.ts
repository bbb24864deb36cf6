import { usageError } from "../../base/error.ts";
import { option } from "../../cli/parameter.ts";
import { integer, oneOf, parsed, text } from "../../cli/values.ts";

const delimiter = parsed((typed) => {
  if (typed === "tab" || typed === "\\t") return "\t";
  if (typed.length === 1 && !/["\r\n]/.test(typed)) return typed;
  throw usageError(`${JSON.stringify(typed)} is not one character`, "Give one such as ';', or the word tab.");
});

/** For a command that reads CSV. The reader's errors name these flags. */
export const tableFlags = {
  encoding: option("NAME", "The file's encoding where it is not UTF-8 or UTF-16, such as windows-1252", text),
  delimiter: option("CHAR", "CSV: the separator, where it is not found by itself", delimiter),
  headerLine: option("N", "CSV: the line that holds the column names", integer(1)),
  quotes: option("KIND", 'CSV: whether " encloses a cell, or is just text', oneOf("standard", "literal")),
};
