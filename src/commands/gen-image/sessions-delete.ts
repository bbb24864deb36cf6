import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { imageSessions, noSuchSession } from "../../gemini/image/session.ts";
import { sessionName } from "../gemini-flags.ts";

export default command({
  summary: "Forget a session; its saved images stay",
  effect: "local",
  input: { name: argument("NAME", "The session", sessionName) },
  examples: ["sessions delete fox"],
  async *run({ name }, context) {
    if (context.dryRun) throw new DryRun({ delete: name });
    const session = await imageSessions(context).hold(name);
    const existed = session.delete();
    session.release();
    if (!existed) throw noSuchSession(name);
    yield { name, deleted: true };
  },
});
