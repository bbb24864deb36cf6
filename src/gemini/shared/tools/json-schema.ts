import { dereference, type Schema, validate } from "@cfworker/json-schema";
import { messageOf, usageError } from "../../../base/error.ts";
import { isRecord } from "../../../base/json/json.ts";

const HINT = 'Write a JSON Schema, such as {"type":"object","properties":{"city":{"type":"string"}}}.';
const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];
const HOLDS_SCHEMAS = ["items", "prefixItems", "additionalProperties", "anyOf", "oneOf", "allOf", "not"];
const NAMES_SCHEMAS = ["properties", "patternProperties", "$defs", "definitions"];
const BOUND = /^(min|max)(imum|Length|Items|Properties)$/;
const MOST_PROBLEMS = 5;

function* subschemas(schema: unknown): Generator<Record<string, unknown>> {
  if (!isRecord(schema)) return;
  yield schema;
  const named = NAMES_SCHEMAS.map((keyword) => schema[keyword]).filter(isRecord);
  const inner = [...HOLDS_SCHEMAS.flatMap((keyword) => schema[keyword]), ...named.flatMap(Object.values)];
  for (const child of inner) yield* subschemas(child);
}

/** Gemini's own examples use OpenAPI's dialect: `"type":"STRING"` and `nullable`. */
function standardize(schema: Record<string, unknown>): void {
  if (schema.type === undefined) return;
  const types = [schema.type, schema.nullable === true ? "null" : []].flat();
  const names = types.map((type) => String(type).toLowerCase());
  const unknown = names.find((name) => !TYPES.includes(name));
  if (unknown !== undefined) {
    throw new Error(`${JSON.stringify(unknown)} is not one of the types ${TYPES.join(", ")}`);
  }
  schema.type = names.length === 1 ? names[0] : [...new Set(names)];
  delete schema.nullable;
}

/** The validator meets these faults only once a value reaches them, which is after a paid call. */
function checkKeywords(schema: Schema, lookup: Record<string, unknown>): void {
  if (schema.__absolute_ref__ !== undefined && lookup[schema.__absolute_ref__] === undefined) {
    throw new Error(`$ref ${JSON.stringify(schema.$ref)} points to nothing in this file`);
  }
  for (const keyword of ["required", "enum", "anyOf", "oneOf", "allOf"]) {
    if (keyword in schema && !Array.isArray(schema[keyword])) throw new Error(`${keyword} must be an array`);
  }
  for (const [keyword, value] of Object.entries(schema)) {
    if (BOUND.test(keyword) && !Number.isFinite(Number.parseFloat(value)))
      throw new Error(`${keyword} must be a number`);
  }
  if (schema.pattern !== undefined) new RegExp(schema.pattern, "u");
}

/** A JSON Schema that has been checked, and checks values without generating code. */
export class JsonSchema {
  /** In the standard dialect, to send to the model. */
  readonly json: Record<string, unknown>;
  private readonly lookup: Record<string, Schema | boolean>;

  constructor(json: unknown) {
    if (!isRecord(json)) throw usageError("a schema must be an object", HINT);
    this.json = structuredClone(json);
    try {
      for (const schema of subschemas(this.json)) standardize(schema);
      this.lookup = dereference(this.json);
      for (const schema of subschemas(this.json)) checkKeywords(schema, this.lookup);
    } catch (error) {
      throw usageError(`not a valid schema: ${messageOf(error)}`, HINT);
    }
  }

  /** What is wrong with a value, or undefined where it fits. */
  problems(value: unknown): string | undefined {
    const { errors } = validate(value, this.json, "2020-12", this.lookup, false);
    if (errors.length === 0) return undefined;
    // Each fault is also reported by every keyword above it.
    const innermost = errors.filter(
      ({ keywordLocation }, index) => !errors[index + 1]?.keywordLocation.startsWith(`${keywordLocation}/`),
    );
    return innermost
      .slice(0, MOST_PROBLEMS)
      .map(({ keyword, instanceLocation, error }) => {
        const problem = keyword === "false" ? "It is not allowed here." : error;
        return `${decodeURI(instanceLocation).replace("#", "$")}: ${problem}`;
      })
      .join(" ");
  }
}
