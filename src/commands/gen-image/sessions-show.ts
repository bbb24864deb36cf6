import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { imageSessions, promptsOf } from "../../gemini/image/session.ts";
import { sessionName } from "../shared/gemini-flags.ts";

export default command({
  summary: "Show a session's settings and its prompts so far",
  effect: "read",
  input: { name: argument("NAME", "The session", sessionName) },
  examples: ["sessions show fox"],
  async *run({ name }, context) {
    const session = imageSessions(context).get(name);
    const { model, aspect, size } = session;
    yield { name, model, aspect, size, turns: promptsOf(session).map((prompt) => ({ prompt })) };
  },
});
