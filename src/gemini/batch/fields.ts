import { columnIndex } from "../../base/csv/column-names.ts";
import { type QuiverError, usageError } from "../../base/error.ts";
import { type ExactJson, type ExactObject, printableJson } from "../../base/json/json.ts";
import { didYouMean } from "../../base/nearest.ts";

const PLACEHOLDER = /\{\{([^{}"\n]+)\}\}/g;
const NAMES_SHOWN = 12;

/** A row's value under `name`, in any letter case. */
export function field(fields: ExactObject, name: string): ExactJson | undefined {
  if (fields.has(name)) return fields.get(name);
  const names = [...fields.keys()];
  const found = names[columnIndex(names, name)];
  return found === undefined ? undefined : fields.get(found);
}

/** Text as it is, and any other value as the JSON it was written as. */
export function asText(value: ExactJson | undefined): string {
  if (value === undefined || value === null) return "";
  return typeof value === "string" ? value : JSON.stringify(printableJson(value));
}

export function missingField(name: string, names: Iterable<string>, hint: string): QuiverError {
  const present = [...names];
  const shown = present.slice(0, NAMES_SHOWN).map((other) => JSON.stringify(other));
  return usageError(
    `there is no ${JSON.stringify(name)} among ${shown.join(", ") || "the row's fields"}`,
    didYouMean(name, present) + hint,
  );
}

/** A prompt with `{{name}}` for each value that a row supplies. */
export class Template {
  readonly names: string[];
  private readonly text: string;

  constructor(text: string) {
    this.text = text;
    this.names = [...text.matchAll(PLACEHOLDER)].map(([, name = ""]) => name.trim());
    if (this.names.length > 0) return;
    throw usageError(
      "the template has no {{name}}, so every row would ask the same",
      "Put a column's name in double braces: 'Translate: {{text}}'",
    );
  }

  /** Values are put in once, so braces inside them stay as they are. */
  fill(fields: ExactObject): string {
    let filled = false;
    const prompt = this.text.replace(PLACEHOLDER, (_, name: string) => {
      const value = field(fields, name.trim());
      if (value === undefined) throw missingField(name.trim(), fields.keys(), "Fix the row or --template.");
      const text = asText(value);
      filled ||= text.trim() !== "";
      return text;
    });
    if (filled) return prompt;
    throw usageError("every value that the template uses is empty", "Fill in the row, or take it out.");
  }
}
