import { command } from "../../cli/command.ts";
import type { InputOf } from "../../cli/parameter.ts";
import type { Runtime } from "../../state/runtime.ts";
import { callFlags } from "./gemini-flags.ts";

type OpenJobs = (
  runtime: Runtime,
  flags: InputOf<typeof callFlags>,
) => Promise<{ list(): AsyncIterable<object> }>;

/** The `list` of an executable whose jobs Google cannot list. */
export function listJobs(open: OpenJobs) {
  return command({
    summary: "List the jobs that were started from this machine, newest first",
    details:
      "Besides Google's statuses there are `unconfirmed`, for a start that got no reply, and `gone`, for a job " +
      "that Google no longer has.",
    effect: "read",
    list: "counted",
    input: callFlags,
    examples: ["list", "list --all --format table"],
    async *run(input, context) {
      yield* (await open(context, input)).list();
    },
  });
}
