import { itemsOf, typeOf, type ValueType } from "../shared/values/fields.ts";
import type { Fields, Value } from "../shared/wire.ts";

/** What a set of values have in common. */
export interface Shape {
  /** Most common first. */
  types: ValueType[];
  /** How many values were seen. */
  count: number;
  example: Value | undefined;
  /** Of the items of those that are arrays. */
  items?: Shape;
  /** Of the maps among them: how many, and their fields by name, or all together where the names are ids. */
  maps?: { count: number; fields: Map<string, Shape>; byId?: Shape };
}

/** Generated ids, UUIDs, hashes, numbers, dates, addresses, and names such as `user_17`. */
const ID_LIKE = /^(?=.*\d)[\w-]{16,}$|^(?=.*[A-Z].*[A-Z].*[A-Z].*[A-Z])[A-Za-z]{20,}$|^\d|@|[_:-]\d+$|\d{3}$/;
const MANY_KEYS = 12;
const RARE_SHARE = 0.2;

/** Names are ids where they look it, or where there are many, each is rare, and all hold the same type. */
function keyedById(columns: Map<string, Value[]>, maps: number): boolean {
  const names = [...columns.keys()];
  if (names.length > 0 && names.filter((name) => ID_LIKE.test(name)).length >= names.length * 0.8)
    return true;
  const values = [...columns.values()].flat();
  const types = new Set(values.map(typeOf)).difference(new Set(["null"]));
  return (
    names.length >= MANY_KEYS &&
    values.length / names.length <= Math.max(1, maps * RARE_SHARE) &&
    maps > 1 &&
    types.size <= 1
  );
}

function mapsShape(maps: Fields[], mayCollapse: boolean): Shape["maps"] {
  const entries = Map.groupBy(maps.flatMap(Object.entries<Value>), ([name]) => name);
  const columns = new Map([...entries].map(([name, pairs]) => [name, pairs.map(([, value]) => value)]));
  if (mayCollapse && keyedById(columns, maps.length)) {
    return { count: maps.length, fields: new Map(), byId: shapeOf([...columns.values()].flat()) };
  }
  const names = [...columns.keys()].sort();
  return {
    count: maps.length,
    fields: new Map(names.map((name) => [name, shapeOf(columns.get(name) ?? [])])),
  };
}

function shapeOf(values: Value[]): Shape {
  const groups = Map.groupBy(values, typeOf);
  const types = [...groups].sort((a, b) => b[1].length - a[1].length).map(([type]) => type);
  const items = groups.get("array")?.flatMap(itemsOf);
  const maps = groups.get("map")?.map((value) => value.mapValue?.fields ?? {});
  const usual = types.find((type) => type !== "null");
  return {
    types,
    count: values.length,
    example: usual && groups.get(usual)?.find((value) => value.stringValue !== ""),
    items: items?.length ? shapeOf(items) : undefined,
    maps: maps && mapsShape(maps, true),
  };
}

/** The shape of documents. Their own fields collapse only where there are many, and all look like ids. */
export function shapeOfDocuments(documents: Fields[]): Shape {
  const names = new Set(documents.flatMap(Object.keys));
  const allIds = names.size >= MANY_KEYS && names.values().every((name) => ID_LIKE.test(name));
  return { types: ["map"], count: documents.length, example: undefined, maps: mapsShape(documents, allIds) };
}
