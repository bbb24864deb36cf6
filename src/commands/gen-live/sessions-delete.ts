import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { liveSessions, noSuchSession } from "../../gemini/live/history.ts";
import { sessionName } from "../gemini-flags.ts";

export default command({
  summary: "Forget a session's handle and transcript",
  effect: "local",
  input: { name: argument("NAME", "The session", sessionName) },
  examples: ["sessions delete review"],
  async *run({ name }, context) {
    if (context.dryRun) throw new DryRun({ delete: name });
    if (!(await liveSessions(context).hold(name)).delete()) throw noSuchSession(name);
    yield { name, deleted: true };
  },
});
