import { usageError } from "../../base/error.ts";
import { type ExactJson, parseExactJson, parseJson, printableJson } from "../../base/json.ts";
import {
  type InputOf,
  option,
  optionalArgument,
  optionWithDefault,
  repeatedOption,
  toggle,
} from "../../cli/parameter.ts";
import { decimal, inlineOrFile, integer, oneOf, parsed, text, textInput } from "../../cli/values.ts";
import type { GivenResult } from "../../gemini/text/calls.ts";
import { APIS, THINKING_LEVELS, TOOL_MODES } from "../../gemini/text/request.ts";
import { modelFlags, sessionName } from "../gemini-flags.ts";
import { toolFlags } from "../tool-flags.ts";
import { promptFlags, promptText } from "./prompt-flags.ts";
import { cacheName } from "./values.ts";

const CATEGORIES = ["harassment", "hate_speech", "sexually_explicit", "dangerous_content"] as const;
const THRESHOLDS = ["off", "block_none", "block_only_high", "block_medium_and_above", "block_low_and_above"];
const RESULT_HINT = 'Write ID=TEXT, ID=@file, or JSON: {"id":"…","output":…} or {"id":"…","error":"…"}.';

/** `THRESHOLD` for the four usual categories, or `CATEGORY=THRESHOLD`. */
const safetyRules = parsed((typed) => {
  const at = typed.indexOf("=");
  const threshold = oneOf(...THRESHOLDS).parse(typed.slice(at + 1));
  const named = typed.slice(0, at).replace(/^harm[_-]category[_-]/i, "");
  const categories =
    at < 0 || named === "all" ? CATEGORIES : [oneOf(...CATEGORIES, "civic_integrity").parse(named)];
  return categories.map((category) => ({ category, threshold }));
});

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

/** A path as well as the usual three forms, since a schema is nearly always in a file. */
const schemaJson = parsed((typed) =>
  inlineOrFile(parseJson).parse(/^(\s*\{|@|-$)/.test(typed) ? typed : `@${typed}`),
);

export const askFlags = {
  prompt: optionalArgument("PROMPT", "The question, @file, or - for stdin", promptText),
  ...promptFlags,
  schema: option("FILE", "A JSON Schema that the reply must fit", schemaJson),
  cache: option("ID", "Start from a cache made by cache create", cacheName),

  session: option("NAME", "Continue the conversation of this name, or start it", sessionName),
  fromTranscript: toggle("Start the session again from the text of its turns, as after it has expired"),
  store: toggle("Have Google keep the interaction, for interactions get"),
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

  thinking: option("LEVEL", "How hard to think", oneOf(...THINKING_LEVELS)),
  thinkingBudget: option("N", "Tokens to think with, on older models; -1 leaves it to them", integer(-1)),
  thoughts: toggle("Ask for summaries of the thinking, which stay out of the answer"),
  maxTokens: option("N", "The most tokens in a reply, thinking included", integer(1, 2 ** 31 - 1)),
  temperature: option("X", "Randomness, from 0 to 2", decimal(0, 2)),
  topP: option("X", "Sample from this share of the probability", decimal(0, 1)),
  topK: option("N", "Sample from this many tokens", integer(1)),
  seed: option("N", "A seed, for more repeatable replies", integer(-(2 ** 31), 2 ** 31 - 1)),
  stop: repeatedOption("TEXT", "End the reply where this would come", text),
  safety: repeatedOption("[CATEGORY=]THRESHOLD", "Such as block-only-high, or hate-speech=off", safetyRules),

  format: option(
    "FORMAT",
    "Text as it arrives (the default), or one record",
    oneOf("text", "json", "pretty"),
  ),
  events: toggle("Print each event as a line of JSON; the last is the record"),
  out: option("FILE", "Write the output to a file, and print a short record", text),
  noStream: toggle("Ask for each reply in one piece"),
  ...modelFlags("text"),
};

export type AskInput = InputOf<typeof askFlags>;
