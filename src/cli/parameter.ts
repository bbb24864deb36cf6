/** Turns what was typed into what the command gets, or throws a usage error. */
export interface ValueSchema<T> {
  parse(typed: string): T;
  /** The words it accepts, where they are few, for help and completions. */
  choices?: readonly string[];
}

/** One argument or flag. A flag is named after its key in `input`: `readTime` is `--read-time`. */
export interface Parameter<T = unknown> {
  kind: "argument" | "option" | "toggle";
  /** What stands for the value in help, such as `FILE`. */
  placeholder: string;
  help: string;
  required: boolean;
  repeats: boolean;
  choices?: readonly string[];
  /** Takes each value that was typed for it, which may be none. */
  read(typed: readonly string[]): T;
}

export type Parameters = Record<string, Parameter>;

export type InputOf<P extends Parameters> = { [Key in keyof P]: ReturnType<P[Key]["read"]> };

type Kind = Parameter["kind"];

function optional<T>(
  kind: Kind,
  placeholder: string,
  help: string,
  value: ValueSchema<T>,
): Parameter<T | undefined> {
  const read = ([typed]: readonly string[]) => (typed === undefined ? undefined : value.parse(typed));
  return { kind, placeholder, help, choices: value.choices, required: false, repeats: false, read };
}

/** Always has a value: the parser insists on one, unless there is a `fallback`. */
function single<T>(
  kind: Kind,
  placeholder: string,
  help: string,
  value: ValueSchema<T>,
  fallback?: string,
): Parameter<T> {
  const read = ([typed]: readonly string[]) => value.parse(typed ?? fallback ?? "");
  return { ...optional(kind, placeholder, help, value), required: fallback === undefined, read };
}

function several<T>(kind: Kind, placeholder: string, help: string, value: ValueSchema<T>): Parameter<T[]> {
  const read = (typed: readonly string[]) => typed.map((word) => value.parse(word));
  return { ...optional(kind, placeholder, help, value), repeats: true, read };
}

export function argument<T>(placeholder: string, help: string, value: ValueSchema<T>) {
  return single("argument", placeholder, help, value);
}

export function optionalArgument<T>(placeholder: string, help: string, value: ValueSchema<T>) {
  return optional("argument", placeholder, help, value);
}

/** The last argument, given once or more (or not at all, with `required: false`). */
export function argumentList<T>(
  placeholder: string,
  help: string,
  value: ValueSchema<T>,
  { required = true } = {},
): Parameter<T[]> {
  return { ...several("argument", placeholder, help, value), required };
}

/** A flag with a value. Given twice, the last wins. */
export function option<T>(placeholder: string, help: string, value: ValueSchema<T>) {
  return optional("option", placeholder, help, value);
}

export function requiredOption<T>(placeholder: string, help: string, value: ValueSchema<T>) {
  return single("option", placeholder, help, value);
}

/** `fallback` is spelled as a user would type it, and help shows it. */
export function optionWithDefault<T>(
  placeholder: string,
  help: string,
  value: ValueSchema<T>,
  fallback: string,
) {
  return single("option", placeholder, `${help} (default ${fallback})`, value, fallback);
}

export function repeatedOption<T>(placeholder: string, help: string, value: ValueSchema<T>) {
  return several("option", placeholder, help, value);
}

export function toggle(help: string): Parameter<boolean> {
  return {
    kind: "toggle",
    placeholder: "",
    help,
    required: false,
    repeats: false,
    read: (typed) => typed.length > 0,
  };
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
