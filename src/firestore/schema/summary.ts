import { formatFieldPath } from "../shared/field-path.ts";
import { itemsOf, typeOf } from "../shared/values/fields.ts";
import { printValue } from "../shared/values/print.ts";
import type { Value } from "../shared/wire.ts";
import type { Shape } from "./shape.ts";

const EXAMPLE_CHARACTERS = 32;

export interface FieldSummary {
  types: string[];
  /** The percentage of the maps around it that hold it. Items and values by id have none. */
  present?: number;
  example?: unknown;
}

function exampleOf(value: Value | undefined, root: string): unknown {
  if (!value || /map|array|bytes/.test(typeOf(value))) return undefined;
  if (typeOf(value) === "vector") return `${itemsOf(value.mapValue?.fields?.value).length} dimensions`;
  if (value.stringValue === undefined) return printValue(value, root);
  const characters = [...value.stringValue.slice(0, 2 * EXAMPLE_CHARACTERS + 1)];
  return characters.length > EXAMPLE_CHARACTERS
    ? `${characters.slice(0, EXAMPLE_CHARACTERS).join("")}…`
    : value.stringValue;
}

/** Rounded so that 100 means always and 0 never appears. */
function percentage(part: number, whole: number): number {
  return part === whole ? 100 : Math.min(99, Math.max(1, Math.round((100 * part) / whole)));
}

/** Each field path below a shape. `[]` stands for an array's items, and `*` for the ids of a map. */
export function* summarise(shape: Shape, root: string, path = ""): Generator<[string, FieldSummary]> {
  const { items, maps } = shape;
  const inside = (name: string) => (path ? `${path}.${name}` : name);
  const parts: [string, Shape | undefined, number?][] = [
    [`${path}[]`, items],
    [inside("*"), maps?.byId],
    ...[...(maps?.fields ?? [])].map(([name, field]): [string, Shape, number] => [
      inside(formatFieldPath([name])),
      field,
      percentage(field.count, maps?.count ?? 0),
    ]),
  ];
  for (const [partPath, part, present] of parts) {
    if (!part) continue;
    yield [partPath, { types: part.types, present, example: exampleOf(part.example, root) }];
    yield* summarise(part, root, partPath);
  }
}
