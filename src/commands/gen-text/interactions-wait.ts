import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { tierOf } from "../../gemini/client/tiers.ts";
import { whereStored } from "../../gemini/shared/interactions/previous.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";
import { BackgroundReplies } from "../../gemini/text/background.ts";
import type { Answer } from "../../gemini/text/events.ts";
import { storedReply } from "../../gemini/text/stored-reply.ts";
import { callFlags } from "../shared/gemini-flags.ts";
import { waitFlags } from "../shared/job-flags.ts";
import { openOutput, outputFlags, render } from "./ask-output.ts";
import { interactionArgument } from "./values.ts";

export default command({
  summary: "Wait for a stored interaction to end, print its answer as ask does, and save its media",
  details:
    "It costs nothing and can be run again. If time runs out it exits 6; neither that nor Ctrl-C stops the job.",
  effect: "local",
  input: {
    id: interactionArgument,
    ...outputFlags,
    ...waitFlags({ timeout: "90m", poll: "5s" }),
    ...callFlags,
  },
  examples: ["interactions wait v1_ChdTbXNI --out answer.md"],
  async *run(input, context) {
    // Proves that the file can be written. It is not held open, since a wait may be killed.
    openOutput(input, context)?.discard();
    const gemini = await Gemini.open(context, whereStored(context, input.id, input));
    const jobs = new BackgroundReplies(context, gemini, JobJournal.openOrEmpty(context, "text"), input);
    const interaction = await jobs.wait(input.id, input);
    const events = storedReply(context, interaction, input);
    const costFields = ({ model, usage }: Answer) => {
      const listed = () =>
        usage.total > 0 ? gemini.spending.price(model, { usage, tier: tierOf(interaction) }) : null;
      return { cost: gemini.spending.jobCost(input.id) ?? listed() };
    };
    yield* render(
      events,
      { ...input, thoughts: false, structured: false, costFields },
      context,
      openOutput(input, context),
    );
  },
});
