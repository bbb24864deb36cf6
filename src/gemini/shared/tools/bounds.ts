import { type SchemaObject, subschemas } from "./subschemas.ts";

/** The rules that Google may refuse in a schema, and how to say each to a model. */
const BOUNDS = new Map(
  Object.entries({
    minItems: "At least % items.",
    maxItems: "At most % items.",
    minLength: "At least % characters.",
    maxLength: "At most % characters.",
    minProperties: "At least % fields.",
    maxProperties: "At most % fields.",
    minimum: "At least %.",
    maximum: "At most %.",
    exclusiveMinimum: "More than %.",
    exclusiveMaximum: "Less than %.",
    multipleOf: "A multiple of %.",
    uniqueItems: "No two items alike.",
    pattern: "Matches the regular expression %",
  }),
);

/** Moves one bound into the schema's description, where the model still reads it. */
export function describeBound(schema: SchemaObject, keyword: string): void {
  const words = BOUNDS.get(keyword);
  const value = schema[keyword];
  if (words === undefined || value === undefined) return;
  delete schema[keyword];
  if (value === false) return;
  schema.description = [schema.description, words.replace("%", () => String(value))]
    .filter(Boolean)
    .join(" ");
}

/** The names of the bounds that a schema uses. */
export function boundsIn(schema: unknown): string[] {
  return [...subschemas(schema)].flatMap(Object.keys).filter((keyword) => BOUNDS.has(keyword));
}

/** A copy of the schema that states these bounds only in words. */
export function withoutBounds(schema: SchemaObject, keywords: readonly string[]): SchemaObject {
  const copy = structuredClone(schema);
  for (const each of subschemas(copy)) for (const keyword of keywords) describeBound(each, keyword);
  return copy;
}
