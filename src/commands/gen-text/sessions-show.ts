import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";
import { isAnswered } from "../../gemini/text/events.ts";
import { storedIds, textSessions } from "../../gemini/text/session.ts";
import { sessionName } from "../shared/gemini-flags.ts";

export default command({
  summary: "Show a session: its settings, its turns, and any calls that wait for a result",
  effect: "read",
  input: { name: argument("NAME", "The session", sessionName) },
  examples: ["sessions show letter", "sessions show letter --full --format pretty"],
  async *run({ name }, context) {
    const session = textSessions(context).get(name);
    const { model, history, settings, transcript, calls } = session;
    yield {
      name,
      model,
      api: history.api,
      system: settings.system,
      cache: settings.cache,
      id: storedIds(session).at(-1),
      calls: unlessEmpty(calls.filter((call) => !isAnswered(call))),
      unfinished: session.partial && true,
      turns: transcript,
    };
  },
});
