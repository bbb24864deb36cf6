import type { ValueType } from "../shared/values/fields.ts";
import type { Shape } from "./shape.ts";

/** As Google's Node library gives them to a program. */
const TYPE_NAMES: Record<Exclude<ValueType, "array" | "map">, string> = {
  null: "null",
  boolean: "boolean",
  integer: "number",
  double: "number",
  string: "string",
  timestamp: "FirebaseFirestore.Timestamp",
  bytes: "Uint8Array",
  reference: "FirebaseFirestore.DocumentReference",
  geo: "FirebaseFirestore.GeoPoint",
  vector: "FirebaseFirestore.VectorValue",
};

function mapType({ maps }: Shape, indent: string): string {
  if (maps?.byId) return `Record<string, ${unionOf(maps.byId, indent)}>`;
  if (!maps?.fields.size) return "Record<string, unknown>";
  const members = [...maps.fields].map(([name, field]) => {
    const key = /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
    return `${indent}  ${key}${field.count < maps.count ? "?" : ""}: ${unionOf(field, `${indent}  `)};\n`;
  });
  return `{\n${members.join("")}${indent}}`;
}

function unionOf(shape: Shape, indent: string): string {
  const names = shape.types.map((type) => {
    if (type === "map") return mapType(shape, indent);
    if (type !== "array") return TYPE_NAMES[type];
    return `Array<${shape.items ? unionOf(shape.items, indent) : "unknown"}>`;
  });
  return [...new Set(names)].join(" | ");
}

export function typescriptFor(collectionId: string, shape: Shape): string {
  const words = collectionId.match(/[A-Za-z][A-Za-z\d]*/g) ?? [];
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
  return `export type ${name}Document = ${mapType(shape, "")};\n`;
}
