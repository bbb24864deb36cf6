import { parseStepNumber } from "../../agents/runs/plan.ts";
import { parseName } from "../../agents/runs/run.ts";
import { usageError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { parseDuration } from "../../base/time.ts";
import { argument } from "../../cli/parameter.ts";
import { inlineOrFile, parsed } from "../../cli/values.ts";

export const name = parsed(parseName);
export const stepNumber = parsed(parseStepNumber);
export const runArgument = argument("RUN", "The run's name", name);

export const timeLimit = parsed((typed) => {
  const milliseconds = parseDuration(typed);
  if (milliseconds === 0) throw usageError("must be more than zero", "Write it like 30m.");
  return milliseconds;
});

export function checkText(text: string, longest: number): string {
  if (text.trim() === "") throw usageError("the text is empty", "Give some text.");
  if (text.includes("\0")) throw usageError("the text holds a zero byte", "Give text, not a binary file.");
  if (text.length <= longest) return text;
  throw usageError(
    `the text has ${text.length} characters, and the limit is ${longest}`,
    "Put the details in a file in the workspace, and name that file here.",
  );
}

/** Text given as itself, as `@file` or as `-`. */
export function prose(longest: number) {
  return inlineOrFile((text) => checkText(text, longest), MIB);
}
