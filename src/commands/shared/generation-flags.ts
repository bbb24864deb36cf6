import { usageError } from "../../base/error.ts";
import { parseJson } from "../../base/json/json.ts";
import { type InputOf, option, repeatedOption } from "../../cli/parameter.ts";
import { decimal, inlineOrFile, integer, oneOf, parsed } from "../../cli/values.ts";
import { type Generation, type SafetyRule, THINKING_LEVELS } from "../../gemini/shared/generation.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";

const CATEGORIES = ["harassment", "hate_speech", "sexually_explicit", "dangerous_content"];
const THRESHOLDS = ["off", "block_none", "block_only_high", "block_medium_and_above", "block_low_and_above"];
const INT32_MAX = 2 ** 31 - 1;

/** Text for a model, as itself, `@file` or `-`. An empty one is most often an unset shell variable. */
export const promptText = inlineOrFile((content) => {
  if (content.trim() === "") throw usageError("the text is empty", "Give some text, @file, or - for stdin.");
  return content;
});

/** A path as well as the usual three forms, since a schema is nearly always in a file. */
export const schemaJson = parsed((typed) =>
  inlineOrFile(parseJson).parse(/^(\s*\{|@|-$)/.test(typed) ? typed : `@${typed}`),
);

/** `THRESHOLD` for the four usual categories, or `CATEGORY=THRESHOLD`. */
const safetyRules = parsed((typed): SafetyRule[] => {
  const at = typed.indexOf("=");
  const threshold = oneOf(...THRESHOLDS).parse(typed.slice(at + 1));
  const named = typed.slice(0, at).replace(/^harm[_-]category[_-]/i, "");
  const categories =
    at < 0 || named === "all" ? CATEGORIES : [oneOf(...CATEGORIES, "civic_integrity").parse(named)];
  return categories.map((category) => ({ category, threshold }));
});

/** For every command that has a model write or speak. */
export const generationFlags = {
  thinking: option("LEVEL", "How hard to think", oneOf(...THINKING_LEVELS)),
  maxTokens: option("N", "The most tokens in a reply, thinking included", integer(1, INT32_MAX)),
  temperature: option("X", "Randomness, from 0 to 2", decimal(0, 2)),
  topP: option("X", "Sample from this share of the probability", decimal(0, 1)),
  topK: option("N", "Sample from this many tokens", integer(1, INT32_MAX)),
  seed: option("N", "A seed, for more repeatable replies", integer(-INT32_MAX - 1, INT32_MAX)),
  safety: repeatedOption("[CATEGORY=]THRESHOLD", "Such as block-only-high, or hate-speech=off", safetyRules),
};

export function generationFrom(flags: InputOf<typeof generationFlags>): Generation {
  const { thinking, maxTokens, temperature, topP, topK, seed } = flags;
  // Google refuses two rules for one category, so the last wins.
  const rules = new Map(flags.safety.flat().map((rule) => [rule.category, rule]));
  return { thinking, maxTokens, temperature, topP, topK, seed, safety: unlessEmpty([...rules.values()]) };
}
