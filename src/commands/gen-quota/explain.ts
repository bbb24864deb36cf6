import { command } from "../../cli/command.ts";
import { argument, option } from "../../cli/parameter.ts";
import { integer, textInput } from "../../cli/values.ts";
import { explainError } from "../../gemini/quota/explain.ts";

export default command({
  summary: "Give the cause of a raw Gemini error, and its fix",
  details:
    "It reads either API's JSON, a blocked reply, a stream, an HTML page, or a log line from any client. Nothing is sent.",
  effect: "read",
  input: {
    body: argument("BODY", "The error: text, @file or -", textInput),
    status: option("CODE", "The HTTP status, where the body does not say", integer(400, 599)),
  },
  examples: ["explain @error.json", "explain 'upstream connect error' --status 503"],
  async *run({ body, status }) {
    yield explainError(body, status);
  },
});
