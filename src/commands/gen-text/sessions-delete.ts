import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { isGone } from "../../gemini/shared/files/files.ts";
import { deleteInteraction } from "../../gemini/shared/interactions/interaction.ts";
import { storedIds, textSessions } from "../../gemini/text/session.ts";
import { assertWritable } from "../../state/runtime.ts";
import { callFlags, sessionName } from "../shared/gemini-flags.ts";

export default command({
  summary: "Forget a session",
  effect: "local",
  input: {
    name: argument("NAME", "The session", sessionName),
    remote: toggle("Also delete the interactions that Google keeps for it"),
    ...callFlags,
  },
  examples: ["sessions delete letter --remote"],
  async *run({ name, remote, ...input }, context) {
    if (context.dryRun) throw new DryRun({ delete: name, remote });
    if (remote) assertWritable(context, "--remote");
    const session = await textSessions(context).hold(name, input);
    try {
      const ids = remote && session.data ? storedIds(session.data) : [];
      let interactions = 0;
      for (const id of ids) {
        try {
          await deleteInteraction(await Gemini.open(context, input), id);
          interactions++;
        } catch (error) {
          if (!isGone(error)) throw error;
        }
      }
      if (interactions < ids.length) {
        const left = ids.length - interactions;
        context.notice(
          `${left} of its interactions were not found: they have expired, or belong to another project.`,
        );
      }
      if (!session.delete()) throw textSessions(context).missing(name);
      yield { name, deleted: true, interactions: remote ? interactions : undefined };
    } finally {
      session.release();
    }
  },
});
