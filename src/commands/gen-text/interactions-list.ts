import { command } from "../../cli/command.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";

export default command({
  summary: "List the jobs that ask --background started from this machine, newest first",
  details: "Each status is the last that was seen. `unconfirmed` is a start that got no reply.",
  effect: "read",
  list: "counted",
  input: {},
  examples: ["interactions list"],
  async *run(_input, context) {
    for (const { id, tag, status, title, model, created } of JobJournal.openOrEmpty(context, "text").list()) {
      yield { id: id ?? tag, status, prompt: title, model, createTime: new Date(created).toISOString() };
    }
  },
});
