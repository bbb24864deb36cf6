import { usageError } from "../../base/error.ts";
import { parseDuration } from "../../base/time.ts";
import { argument, optionWithDefault } from "../../cli/parameter.ts";
import { duration, parsed } from "../../cli/values.ts";
import { parseJobId } from "../../gemini/shared/jobs/job-id.ts";
import { callFlags } from "./gemini-flags.ts";

const interval = parsed((typed) => {
  const milliseconds = parseDuration(typed);
  if (milliseconds > 0) return milliseconds;
  throw usageError("must be more than zero", "Write it like 30s.");
});

/** For a command on one background job. */
export const jobInput = {
  id: argument("ID", "The job", parsed(parseJobId)),
  ...callFlags,
};

export function waitFlags(defaults: { timeout: string; poll: string }) {
  return {
    timeout: optionWithDefault("DURATION", "How long to wait before exit 6", duration, defaults.timeout),
    poll: optionWithDefault("DURATION", "How often to ask for the status", interval, defaults.poll),
  };
}
