import { command } from "../../cli/command.ts";
import { liveSessions } from "../../gemini/live/history.ts";

export default command({
  summary: "List the conversations that --session has kept, newest first",
  effect: "read",
  list: "counted",
  input: {},
  examples: ["sessions list"],
  async *run(_input, context) {
    yield* liveSessions(context).list();
  },
});
