import { isRecord } from "../../base/json/json.ts";
import { describeBound } from "../shared/tools/bounds.ts";
import { localTarget, type SchemaObject } from "../shared/tools/subschemas.ts";

/** The fields of Google's `Schema` that mean what they do in JSON Schema. It refuses any field that it lacks. */
const SHARED = /^(title|description|default|pattern|(min|max)(imum|Length|Items|Properties))$/;
const IN_WORDS = ["exclusiveMinimum", "exclusiveMaximum", "multipleOf", "uniqueItems"];
/** References that are written out can multiply a schema, and every row carries it. */
const MOST_SUBSCHEMAS = 2000;

/** The schema allows values that `responseSchema` has no way to describe. */
class Inexpressible extends Error {}

const listOf = (value: unknown): unknown[] => [value ?? []].flat();

function typeOf(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : typeof value;
}

function merged(first: SchemaObject, second: SchemaObject): SchemaObject {
  const properties = Object.assign({}, first.properties, second.properties);
  const required = [...new Set([...listOf(first.required), ...listOf(second.required)])];
  return {
    ...first,
    ...second,
    ...(Object.keys(properties).length > 0 && { properties }),
    ...(required.length > 0 && { required }),
  };
}

class Converter {
  private readonly root: SchemaObject;
  private count = 0;

  constructor(root: SchemaObject) {
    this.root = root;
  }

  /** `above` are the schemas that this one is inside of. */
  convert(given: unknown, above: readonly unknown[]): SchemaObject {
    const inside = [...above, given];
    const schema = this.flattened(given, above);
    const choices = listOf(schema.anyOf ?? schema.oneOf);
    if (choices.length > 0) {
      const { anyOf: _, oneOf: __, ...common } = schema;
      const options = choices.map((choice) => merged(common, this.flattened(choice, inside)));
      return this.either(options, inside);
    }
    const values = "const" in schema ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined;
    const implied = values?.map(typeOf) ?? (schema.properties ? "object" : schema.items && "array");
    const types = [...new Set(listOf(schema.type ?? implied))];
    if (types.length === 1) return this.typed(schema, String(types[0]), values, inside);
    return this.either(
      types.map((type) => ({ ...schema, type })),
      inside,
    );
  }

  /** The schema with its `$ref` and `allOf` written out. */
  private flattened(given: unknown, above: readonly unknown[]): SchemaObject {
    if (!isRecord(given) || above.includes(given) || ++this.count > MOST_SUBSCHEMAS)
      throw new Inexpressible();
    const { $ref, allOf, ...own } = given;
    const parts = [...($ref === undefined ? [] : [localTarget(this.root, $ref)]), ...listOf(allOf)];
    return [...parts.map((part) => this.flattened(part, [...above, given])), own].reduce(merged);
  }

  private either(options: SchemaObject[], above: readonly unknown[]): SchemaObject {
    const anyOf = options.filter(({ type }) => type !== "null").map((option) => this.convert(option, above));
    if (anyOf.length === 0) throw new Inexpressible();
    return {
      ...(anyOf.length === 1 ? anyOf[0] : { anyOf }),
      ...(anyOf.length < options.length && { nullable: true }),
    };
  }

  private typed(
    schema: SchemaObject,
    type: string,
    values: unknown[] | undefined,
    above: readonly unknown[],
  ) {
    const own = { ...schema };
    for (const keyword of IN_WORDS) describeBound(own, keyword);
    const shared = Object.entries(own).filter(([keyword]) => SHARED.test(keyword));
    const result: SchemaObject = { type: type.toUpperCase(), ...Object.fromEntries(shared) };
    if (type === "string" && own.format === "date-time") result.format = own.format;
    else if (type === "string" && own.format !== undefined) addWords(result, `In the format ${own.format}.`);
    if (values && type === "string") result.enum = values.filter((value) => typeof value === "string");
    else if (values) addWords(result, `One of ${JSON.stringify(values)}.`);
    if (type === "array") {
      if (own.prefixItems !== undefined) throw new Inexpressible();
      result.items = this.convert(own.items, above);
    }
    if (type !== "object") return result;
    const fields = Object.entries(own.properties ?? {}).filter(([, inner]) => inner !== false);
    // With named fields and no others, a map could only come back empty.
    if (fields.length === 0 || isRecord(own.additionalProperties) || own.patternProperties)
      throw new Inexpressible();
    const names = fields.map(([name]) => name);
    return {
      ...result,
      properties: Object.fromEntries(fields.map(([name, inner]) => [name, this.convert(inner, above)])),
      required: own.required && names.filter((name) => listOf(own.required).includes(name)),
      // Otherwise they are written in alphabetical order, and a verdict may come before its reasons.
      propertyOrdering: names,
    };
  }
}

function addWords(schema: SchemaObject, words: string): void {
  schema.description = [schema.description, words].filter(Boolean).join(" ");
}

/**
 * A JSON Schema as `responseSchema`, the OpenAPI form. The batch endpoint has been seen to obey that one and
 * to ignore `responseJsonSchema`. Undefined for a schema that is recursive, or holds a map, a tuple or a value
 * of any type.
 */
export function responseSchemaOf(schema: SchemaObject): SchemaObject | undefined {
  try {
    return new Converter(schema).convert(schema, []);
  } catch (error) {
    if (error instanceof Inexpressible) return undefined;
    throw error;
  }
}
