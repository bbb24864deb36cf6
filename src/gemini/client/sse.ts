import { Exit, QuiverError } from "../../base/error.ts";
import { tryParseJson } from "../../base/json/json.ts";

export function cutOffError(): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "CUT_OFF",
    message: "the reply ended before it was complete",
    hint: "Run it again. If it recurs, check any proxy between you and Google.",
    retryable: true,
  });
}

/** Only new text is searched for line ends, since one line may hold a whole image. */
async function* lines(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let partial = "";
  let afterReturn = false;
  for await (const chunk of chunks) {
    if (chunk === "") continue;
    const pieces = (afterReturn ? chunk.replace(/^\n/, "") : chunk).split(/\r\n|\r|\n/);
    afterReturn = chunk.endsWith("\r");
    const rest = pieces.pop() ?? "";
    for (const piece of pieces) {
      yield partial + piece;
      partial = "";
    }
    partial += rest;
  }
  // Gemini does not always end its last event.
  yield* [partial, ""];
}

/**
 * The JSON of each server-sent event. When a stream fails midway Gemini writes its error as bare JSON,
 * which a standard parser drops. Here it comes out like any other event.
 */
export async function* serverEvents(chunks: AsyncIterable<string>): AsyncGenerator<unknown> {
  let data: string[] = [];
  for await (const line of lines(chunks)) {
    if (line.startsWith("data:")) data.push(line.slice("data:".length));
    else if (line !== "" && !/^(event|id|retry)?:/.test(line)) data.push(line);
    if (line !== "") continue;
    const text = data.join("\n").trim();
    data = [];
    if (text === "" || text === "[DONE]") continue;
    const event = tryParseJson(text);
    if (event === undefined) throw cutOffError();
    yield event;
  }
}
