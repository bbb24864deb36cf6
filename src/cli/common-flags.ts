import { DEFAULT_RECORDS } from "./budget.ts";
import { type Command, FORMATS } from "./command.ts";
import { option, type Parameters, toggle } from "./parameter.ts";
import { duration, integer, oneOf, text } from "./values.ts";

/** What every command takes. */
export const commonFlags = {
  format: option("FORMAT", "How to print records; json is one a line, and the default", oneOf(...FORMATS)),
  out: option(
    "FILE",
    "Write the whole output to a file (as CSV if named .csv), and print a short record",
    text,
  ),
  force: toggle("Replace the output file if it exists"),
  full: toggle("Print huge values in full"),
  timeout: option("DURATION", "How long one request may stay silent, such as 30s", duration),
  dryRun: toggle("Print the request and send nothing; needs no credentials"),
};

export const listFlags = {
  limit: option("N", `Print up to N records (default ${DEFAULT_RECORDS})`, integer(1, 2 ** 31 - 2)),
  all: toggle("Print every record, in full"),
  cursor: option("CURSOR", 'Go on from the cursor in a {"more":true} line', text),
};

/** The flags a command gets without declaring them. */
export function inheritedFlags(command: Command): Parameters {
  const offered: Parameters = command.list ? { ...listFlags, ...commonFlags } : commonFlags;
  return Object.fromEntries(Object.entries(offered).filter(([key]) => !(key in command.input)));
}

export function allParameters(command: Command): Parameters {
  return { ...command.input, ...inheritedFlags(command) };
}
