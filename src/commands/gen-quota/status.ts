import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { resolveBackend } from "../../gemini/client/backend.ts";
import { modelStatuses } from "../../gemini/quota/status.ts";
import { backendFlags, modelId } from "../shared/gemini-flags.ts";

export default command({
  summary: "Say for each model whether a call can go now, and if not why and until when",
  details:
    "It knows the calls made from this machine, the limits that were set, and what 429s have taught. It asks Google nothing.",
  effect: "read",
  list: "counted",
  input: { model: option("MODEL", "Only this model", modelId), ...backendFlags },
  examples: ["status", "status --model gemini-3.8-flash"],
  async *run(input, context) {
    yield* modelStatuses(context, await resolveBackend(context, input), input.model);
  },
});
