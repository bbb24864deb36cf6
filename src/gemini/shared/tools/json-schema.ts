import { dereference, type Schema, validate } from "@cfworker/json-schema";
import { messageOf, usageError } from "../../../base/error.ts";
import { isRecord, parseExactJson } from "../../../base/json/json.ts";
import { unicodePattern } from "./patterns.ts";
import { HOLDS_SCHEMAS, NAMES_SCHEMAS, type SchemaObject, subschemas } from "./subschemas.ts";

const HINT = 'Write a JSON Schema, such as {"type":"object","properties":{"city":{"type":"string"}}}.';
const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];
const NUMERIC = /^((min|max)(imum|Length|Items|Properties|Contains)|exclusiveM(in|ax)imum|multipleOf)$/;
/** The keywords that make a rule. A schema with none of them lets every value pass. */
const RULES = [...HOLDS_SCHEMAS, "properties", "patternProperties", "dependentSchemas", "dependentRequired"];
const OTHER_RULES = /^(type|enum|const|required|pattern|format|uniqueItems|dependencies|\$ref|\$\w+Ref)$/;
const ANNOTATIONS = /^(\$\w+|title|description|definitions)$/;
/** Where OpenAI's and Anthropic's requests hold a schema. */
const WRAPPERS = ["schema", "json_schema", "response_format", "format", "input_schema"];
const MOST_PROBLEMS = 5;

const isSchema = (value: unknown) => isRecord(value) || typeof value === "boolean";

function makesRule([keyword, value]: [string, unknown]): boolean {
  if (keyword === "type") return value !== "json_schema";
  if (keyword === "format") return typeof value === "string";
  return RULES.includes(keyword) || OTHER_RULES.test(keyword) || NUMERIC.test(keyword);
}

/** The schema itself, out of `{"name","strict","schema"}` and its like. */
function unwrapped(json: SchemaObject): SchemaObject {
  if (Object.entries(json).some(makesRule)) return json;
  const inner = WRAPPERS.map((key) => json[key]).find(isRecord);
  if (inner) return unwrapped(inner);
  const stray = Object.keys(json).find((key) => !ANNOTATIONS.test(key));
  if (stray === undefined) return json;
  throw new Error(`${JSON.stringify(stray)} is no keyword, and nothing else in it makes a rule`);
}

/** Draft 4 and OpenAPI 3.0 write an exclusive bound as a flag beside the inclusive one. */
function standardizeBounds(schema: SchemaObject): void {
  for (const [flag, bound] of Object.entries({ exclusiveMinimum: "minimum", exclusiveMaximum: "maximum" })) {
    if (typeof schema[flag] !== "boolean") continue;
    if (schema[flag] && bound in schema) {
      schema[flag] = schema[bound];
      delete schema[bound];
    } else delete schema[flag];
  }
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
function checkKeywords(schema: SchemaObject): void {
  for (const keyword of ["required", "enum", "anyOf", "oneOf", "allOf", "prefixItems"]) {
    if (keyword in schema && !Array.isArray(schema[keyword])) throw new Error(`${keyword} must be an array`);
  }
  for (const keyword of ["enum", "anyOf", "oneOf"]) {
    if (String(JSON.stringify(schema[keyword])) === "[]")
      throw new Error(`${keyword} is empty, so no value fits`);
  }
  for (const [keyword, value] of Object.entries(schema)) {
    if (NUMERIC.test(keyword) && !Number.isFinite(Number.parseFloat(String(value))))
      throw new Error(`${keyword} must be a number`);
    if (HOLDS_SCHEMAS.includes(keyword) && ![value].flat().every(isSchema))
      throw new Error(`${keyword} must hold a schema, such as {"type":"string"}`);
    if (!NAMES_SCHEMAS.includes(keyword)) continue;
    if (!isRecord(value)) throw new Error(`${keyword} must be an object`);
    const [name] = Object.entries(value).find(([, inner]) => !isSchema(inner)) ?? [];
    if (name !== undefined) throw new Error(`${keyword}.${name} must be a schema, such as {"type":"string"}`);
  }
  const lists = [schema.required ?? [], ...Object.values(schema.dependentRequired ?? {})];
  if (!lists.every((names) => Array.isArray(names) && names.every((name) => typeof name === "string")))
    throw new Error("required must list names");
  if (schema.multipleOf !== undefined && !(Number(schema.multipleOf) > 0))
    throw new Error("multipleOf must be more than 0");
}

/** Follows the keywords that apply to one and the same value, among which a cycle never ends. */
function checkReferences(schema: Schema | boolean, lookup: Lookup, path: Schema[], sound: Set<Schema>): void {
  if (typeof schema === "boolean" || sound.has(schema)) return;
  if (path.includes(schema)) throw new Error("a $ref leads back to itself");
  const target = schema.__absolute_ref__ === undefined ? true : lookup[schema.__absolute_ref__];
  if (target === undefined)
    throw new Error(`$ref ${JSON.stringify(schema.$ref)} points to nothing in this file`);
  const beside = ["anyOf", "oneOf", "allOf", "not", "if", "then", "else"].flatMap((key) => schema[key] ?? []);
  for (const next of [target, ...beside]) checkReferences(next, lookup, [...path, schema], sound);
  sound.add(schema);
}

function translatePatterns(schema: SchemaObject): void {
  const { pattern, patternProperties } = schema;
  if (pattern !== undefined && typeof pattern !== "string") throw new Error("pattern must be text");
  if (pattern !== undefined) schema.pattern = unicodePattern(pattern);
  if (!isRecord(patternProperties)) return;
  const entries = Object.entries(patternProperties).map(([key, inner]) => [unicodePattern(key), inner]);
  schema.patternProperties = Object.fromEntries(entries);
}

type Lookup = Record<string, Schema | boolean>;

/** A JSON Schema that has been checked, and checks values without generating code. */
export class JsonSchema {
  /** In the standard dialect, to send to the model. */
  readonly json: SchemaObject;
  /** The same, with its patterns as the validator wants them. */
  private readonly local: SchemaObject;
  private readonly lookup: Lookup;

  constructor(json: unknown) {
    if (!isRecord(json)) throw usageError("a schema must be an object", HINT);
    try {
      this.json = structuredClone(unwrapped(json));
      for (const schema of subschemas(this.json)) {
        standardize(schema);
        standardizeBounds(schema);
        checkKeywords(schema);
      }
      this.local = structuredClone(this.json);
      for (const schema of subschemas(this.local)) translatePatterns(schema);
      this.lookup = dereference(this.local);
      const sound = new Set<Schema>();
      for (const schema of subschemas(this.local)) checkReferences(schema, this.lookup, [], sound);
    } catch (error) {
      throw usageError(`not a valid schema: ${messageOf(error)}`, HINT);
    }
  }

  /** What is wrong with a reply that should be JSON and fit, or undefined where it is and does. */
  replyProblem(text: string): string | undefined {
    let value: unknown;
    try {
      // Unlike JSON.parse, this refuses a repeated key and names the place of a fault.
      parseExactJson(text);
      value = JSON.parse(text);
    } catch (error) {
      return `the reply is not JSON: ${messageOf(error)}`;
    }
    const problems = this.problems(value);
    return problems && `the reply does not fit the schema: ${problems}`;
  }

  /** What is wrong with a value, or undefined where it fits. */
  problems(value: unknown): string | undefined {
    const { errors } = validate(value, this.local, "2020-12", this.lookup, false);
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
