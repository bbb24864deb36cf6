import { isRecord } from "../../../base/json/json.ts";

export type SchemaObject = Record<string, unknown>;

export const HOLDS_SCHEMAS = [
  ...["items", "prefixItems", "additionalItems", "unevaluatedItems", "contains"],
  ...["additionalProperties", "unevaluatedProperties", "propertyNames"],
  ...["anyOf", "oneOf", "allOf", "not", "if", "then", "else"],
];
export const NAMES_SCHEMAS = ["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"];

/** What a `$ref` such as `#/components/schemas/Pet` points to. */
export function localTarget(root: unknown, ref: unknown): unknown {
  if (typeof ref !== "string" || !/^#(\/|$)/.test(ref)) return undefined;
  const keys = decodeURIComponent(ref).split("/").slice(1);
  return keys.reduce(
    (holder, key) =>
      new Map(Object.entries(holder ?? {})).get(key.replaceAll("~1", "/").replaceAll("~0", "~")),
    root,
  );
}

/** A schema and every schema inside it, each once. A caller may change one before its children are found. */
export function* subschemas(root: unknown): Generator<SchemaObject> {
  const found = new Set([root]);
  for (const schema of found) {
    if (!isRecord(schema)) continue;
    yield schema;
    const named = [...NAMES_SCHEMAS, "dependencies"].map((keyword) => schema[keyword]).filter(isRecord);
    const inner = [...HOLDS_SCHEMAS.flatMap((keyword) => schema[keyword]), ...named.flatMap(Object.values)];
    for (const child of [...inner, localTarget(root, schema.$ref)]) found.add(child);
  }
}
