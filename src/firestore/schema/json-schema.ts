import type { ValueType } from "../shared/values/fields.ts";
import type { Shape } from "./shape.ts";

function object(properties: Record<string, object>, required = Object.keys(properties)): object {
  return { type: "object", properties, required };
}

const NUMBER = { type: "number" };
const DOUBLE = { anyOf: [NUMBER, object({ $double: { enum: ["NaN", "Infinity", "-Infinity"] } })] };

/** The typed JSON that `get` prints and `set` takes. */
const SCHEMAS: Record<Exclude<ValueType, "array" | "map">, object> = {
  null: { type: "null" },
  boolean: { type: "boolean" },
  integer: { type: "integer" },
  double: DOUBLE,
  string: { type: "string" },
  timestamp: object({ $timestamp: { type: "string", format: "date-time" } }),
  bytes: object({ $bytes: { type: "string", contentEncoding: "base64" } }),
  reference: object({ $reference: { type: "string" } }),
  geo: object({ $geo: object({ lat: NUMBER, lng: NUMBER }) }),
  vector: object({ $vector: { type: "array", items: NUMBER } }),
};

function mapSchema({ maps }: Shape): object {
  if (maps?.byId) return { type: "object", additionalProperties: schemaOf(maps.byId) };
  const fields = [...(maps?.fields ?? [])];
  const required = fields.filter(([, field]) => field.count === maps?.count).map(([name]) => name);
  const schema = object(Object.fromEntries(fields.map(([name, field]) => [name, schemaOf(field)])), required);
  return fields.some(([name]) => name.startsWith("$"))
    ? { anyOf: [schema, object({ $map: schema })] }
    : schema;
}

function schemaOf(shape: Shape): object {
  const [only, ...others] = shape.types.map((type) => {
    if (type === "map") return mapSchema(shape);
    return type === "array" ? { type, items: shape.items && schemaOf(shape.items) } : SCHEMAS[type];
  });
  return only && others.length === 0 ? only : { anyOf: [only, ...others] };
}

export function jsonSchemaFor(collection: string, shape: Shape): object {
  return { $schema: "https://json-schema.org/draft/2020-12/schema", title: collection, ...mapSchema(shape) };
}
