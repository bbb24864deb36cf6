import { command } from "../../cli/command.ts";
import { textSessions } from "../../gemini/text/session.ts";

export default command({
  summary: "List the sessions, newest first",
  effect: "read",
  list: "counted",
  input: {},
  examples: ["sessions list"],
  async *run(_input, context) {
    yield* textSessions(context).list();
  },
});
