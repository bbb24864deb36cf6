import { usageError } from "../../base/error.ts";
import { type ExactJson, parseExactJson, printableJson } from "../../base/json/json.ts";
import {
  type InputOf,
  option,
  optionalArgument,
  optionWithDefault,
  repeatedOption,
  toggle,
} from "../../cli/parameter.ts";
import { inlineOrFile, integer, oneOf, parsed, text, textInput } from "../../cli/values.ts";
import type { GivenResult } from "../../gemini/text/calls.ts";
import { APIS, TOOL_MODES } from "../../gemini/text/request.ts";
import { modelFlags, sessionName, tierFlags } from "../shared/gemini-flags.ts";
import { generationFlags, promptText, schemaJson } from "../shared/generation-flags.ts";
import { extraBodyFlag, previousFlag } from "../shared/request-flags.ts";
import { toolFlags } from "../shared/tool-flags.ts";
import { outputFlags } from "./ask-output.ts";
import { promptFlags } from "./prompt-flags.ts";
import { serverToolFlags } from "./server-tool-flags.ts";
import { cacheName } from "./values.ts";

const RESULT_HINT = 'Write ID=TEXT, ID=@file, or JSON: {"id":"…","output":…} or {"id":"…","error":"…"}.';

function resultFrom(json: ExactJson): GivenResult {
  const fields = json instanceof Map ? json : new Map<string, ExactJson>();
  const id = fields.get("id") ?? fields.get("name");
  const kind = fields.has("error") ? "error" : "output";
  const value = fields.get(kind);
  if (typeof id !== "string" || value === undefined) {
    throw usageError("a result needs an id, and an output or an error", RESULT_HINT);
  }
  return { id, [kind]: typeof value === "string" ? value : JSON.stringify(printableJson(value)) };
}

const toolResults = parsed((typed): GivenResult[] => {
  if (/^([{[@]|-$)/.test(typed))
    return inlineOrFile((json) => [parseExactJson(json)].flat().map(resultFrom)).parse(typed);
  const [, id, output = ""] = typed.match(/^([^=]+)=(.*)$/s) ?? [];
  if (id === undefined) throw usageError(`${JSON.stringify(typed)} names no call`, RESULT_HINT);
  return [{ id, output: textInput.parse(output) }];
});

export const askFlags = {
  prompt: optionalArgument("PROMPT", "The question, @file, or - for stdin", promptText),
  ...promptFlags,
  ...serverToolFlags,
  schema: option("FILE", "A JSON Schema that the reply must fit", schemaJson),
  cache: option("ID", "Start from a cache made by cache create", cacheName),

  session: option("NAME", "Continue the conversation of this name, or start it", sessionName),
  fromTranscript: toggle("Start the session again from the text of its turns, as after it has expired"),
  store: toggle("Have Google keep the interaction, for interactions get"),
  previous: previousFlag,
  background: toggle("Run it as a job at Google, which the same command picks up after a kill"),
  again: toggle("With --background, start a new job even if this request has one"),
  api: option("API", "Which API to use (default interactions, unless a flag needs generate)", oneOf(...APIS)),

  ...toolFlags,
  toolMode: option(
    "MODE",
    "Whether the model may, must first, or must not call a tool",
    oneOf(...TOOL_MODES),
  ),
  maxCalls: optionWithDefault("N", "The most tool calls to run", integer(0, 10_000), "10"),
  parallel: toggle("Run the calls of one reply at the same time"),
  noExecute: toggle("Print the calls and run none; go on with --tool-result"),
  toolResult: repeatedOption(
    "ID=TEXT",
    'A call\'s result; also ID=@file, or {"id","output"|"error"}',
    toolResults,
  ),

  ...generationFlags,
  thinkingBudget: option("N", "Tokens to think with, on older models; -1 leaves it to them", integer(-1)),
  thoughts: toggle("Ask for summaries of the thinking, which stay out of the answer"),
  stop: repeatedOption("TEXT", "End the reply where this would come", text),

  ...outputFlags,
  extraBody: extraBodyFlag,
  noStream: toggle("Ask for each reply in one piece"),
  ...modelFlags("text"),
  ...tierFlags,
};

export type AskInput = InputOf<typeof askFlags>;
