import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { liveSessions } from "../../gemini/live/protocol/history.ts";
import { sessionName } from "../shared/gemini-flags.ts";

export default command({
  summary: "Print a session's transcript",
  effect: "read",
  list: "counted",
  input: { name: argument("NAME", "The session", sessionName) },
  examples: ["sessions show review --all"],
  async *run({ name }, context) {
    const session = liveSessions(context).get(name);
    yield* session.lines;
  },
});
