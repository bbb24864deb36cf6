import * as z from "zod/mini";

/** One argument or flag. A flag is named after its key in `input`: `readTime` is `--read-time`. */
export interface Parameter<T = unknown> {
  kind: "argument" | "option" | "toggle";
  /** What stands for the value in help, such as `FILE`. */
  placeholder: string;
  help: string;
  required: boolean;
  repeats: boolean;
  /** The words it accepts, where they are few, for help and completions. */
  choices: readonly string[] | undefined;
  /** From what was typed (a string, a list of them, true or nothing) to what the command gets. */
  schema: z.ZodMiniType<T>;
}

export type Parameters = Record<string, Parameter>;

export type InputOf<P extends Parameters> = {
  [Key in keyof P]: P[Key] extends Parameter<infer T> ? T : never;
};

/** The accepted words of each `oneOf` schema. */
export const choicesOf = new WeakMap<z.ZodMiniType, readonly string[]>();

function parameter<T>(
  kind: Parameter["kind"],
  placeholder: string,
  help: string,
  value: z.ZodMiniType,
  rest: { schema: z.ZodMiniType<T>; required?: boolean; repeats?: boolean },
): Parameter<T> {
  return { kind, placeholder, help, choices: choicesOf.get(value), required: false, repeats: false, ...rest };
}

export function argument<T>(placeholder: string, help: string, value: z.ZodMiniType<T>): Parameter<T> {
  return parameter("argument", placeholder, help, value, { schema: value, required: true });
}

export function optionalArgument<T>(placeholder: string, help: string, value: z.ZodMiniType<T>) {
  return parameter<T | undefined>("argument", placeholder, help, value, { schema: z.optional(value) });
}

/** The last argument, given once or more (or not at all, with `required: false`). */
export function argumentList<T>(
  placeholder: string,
  help: string,
  value: z.ZodMiniType<T>,
  { required = true } = {},
) {
  return parameter<T[]>("argument", placeholder, help, value, {
    schema: z.array(value),
    required,
    repeats: true,
  });
}

/** A flag with a value. Given twice, the last wins. */
export function option<T>(placeholder: string, help: string, value: z.ZodMiniType<T>) {
  return parameter<T | undefined>("option", placeholder, help, value, { schema: z.optional(value) });
}

export function requiredOption<T>(placeholder: string, help: string, value: z.ZodMiniType<T>): Parameter<T> {
  return parameter("option", placeholder, help, value, { schema: value, required: true });
}

/** `fallback` is spelled as a user would type it, and help shows it. */
export function optionWithDefault<T>(
  placeholder: string,
  help: string,
  value: z.ZodMiniType<T>,
  fallback: string,
) {
  const schema = z.prefault(value, fallback);
  return parameter<T>("option", placeholder, `${help} (default ${fallback})`, value, { schema });
}

export function repeatedOption<T>(placeholder: string, help: string, value: z.ZodMiniType<T>) {
  return parameter<T[]>("option", placeholder, help, value, { schema: z.array(value), repeats: true });
}

const present = z.transform((value: unknown) => value === true);

export function toggle(help: string): Parameter<boolean> {
  return parameter("toggle", "", help, present, { schema: present });
}

export function flagName(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** How a parameter is written in help: `DOC…`, `[DOC]`, `--limit N`. */
export function spelling(key: string, { kind, placeholder, required, repeats }: Parameter): string {
  if (kind !== "argument") return `${flagName(key)} ${placeholder}`.trimEnd();
  const name = repeats ? `${placeholder}…` : placeholder;
  return required ? name : `[${name}]`;
}
