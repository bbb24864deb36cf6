import type * as z from "zod/mini";
import { usageError, within } from "../base/error.ts";
import { inputName, MIB, readText, STDIN } from "../base/files/input-file.ts";
import { parseExactJson, parseJson } from "../base/json/json.ts";
import { checkShape } from "../base/json/shape.ts";
import { didYouMean } from "../base/nearest.ts";
import { parseDuration } from "../base/time.ts";
import type { ValueSchema } from "./parameter.ts";

/** The most that one flag reads from a file or standard input. */
const INPUT_LIMIT = 32 * MIB;

/** A value read by `parse`, which throws a usage error for text it cannot take. */
export function parsed<T>(parse: (text: string) => T): ValueSchema<T> {
  return { parse };
}

/** Any text but the empty string, which is most often an unset shell variable. */
export const text = parsed((typed) => {
  if (typed === "") throw usageError("the value is empty", "Give a value, or leave the flag out.");
  return typed;
});

/** Milliseconds, from `30s`, `5m`, `7d` or a bare number of seconds. */
export const duration = parsed(parseDuration);

function bounded(kind: string, form: RegExp, min: number, max: number): ValueSchema<number> {
  return parsed((typed) => {
    if (form.test(typed) && Number(typed) >= min && Number(typed) <= max) return Number(typed);
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw usageError(`${JSON.stringify(typed)} is not ${kind} ${range}`, `Give ${kind} ${range}.`);
  });
}

export function integer(min = 0, max = Number.MAX_SAFE_INTEGER): ValueSchema<number> {
  return bounded("a whole number", /^-?\d+$/, min, max);
}

export function decimal(min = 0, max = Number.MAX_SAFE_INTEGER): ValueSchema<number> {
  return bounded("a number", /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i, min, max);
}

/** One of a few words, in any letter case and with `_` for `-`. */
export function oneOf<const Word extends string>(...words: Word[]): ValueSchema<Word> {
  const fold = (word: string) => word.toLowerCase().replaceAll("_", "-");
  const schema = parsed((typed) => {
    const word = words.find((candidate) => fold(candidate) === fold(typed));
    if (word !== undefined) return word;
    const hint = `${didYouMean(typed, words)}Use one of: ${words.join(", ")}.`;
    throw usageError(`${JSON.stringify(typed)} is not one of the choices`, hint);
  });
  return { ...schema, choices: words };
}

/** A value given as itself, as `@file`, or as `-` for standard input. `@@` stands for a leading `@`. */
export function inlineOrFile<T>(parse: (content: string) => T, maxBytes = INPUT_LIMIT): ValueSchema<T> {
  return parsed((typed) => {
    if (typed.startsWith("@@")) return parse(typed.slice(1));
    if (typed !== STDIN && !typed.startsWith("@")) return parse(typed);
    const path = typed.replace(/^@/, "");
    const content = readText(path, maxBytes);
    return within(inputName(path), () => parse(content));
  });
}

export const textInput = inlineOrFile((content) => content);

/** JSON with every number kept as it was spelled. */
export const exactJsonInput = inlineOrFile(parseExactJson);

/** JSON of a known shape. `hint` shows that shape. */
export function jsonInput<T>(shape: z.ZodMiniType<T>, hint: string): ValueSchema<T> {
  return inlineOrFile((content) => {
    // Plain words are no slip of syntax, so pointing at a column would not help.
    if (!/^\s*[[{]/.test(content)) throw usageError("expected a JSON array or object", hint);
    return checkShape(shape, parseJson(content), hint);
  });
}
