import { usageError } from "../../base/error.ts";
import type { ExactJson, ExactObject } from "../../base/json/json.ts";
import { type FieldPath, formatFieldPath } from "../shared/field-path.ts";

/** A map that is not taken for a tag, even where its only key starts with `$`. */
function untagged(members: ExactObject): ExactObject {
  const looksTagged = members.size === 1 && members.keys().every((key) => key.startsWith("$"));
  return looksTagged ? new Map([["$map", members]]) : members;
}

/** JSON whose objects are all maps, as `--plain` asks. `$elided` stays a tag, so that it is refused. */
export function plainJson(json: ExactJson): ExactJson {
  if (Array.isArray(json)) return json.map(plainJson);
  if (!(json instanceof Map) || (json.size === 1 && json.has("$elided"))) return json;
  return untagged(new Map([...json].map(([name, item]) => [name, plainJson(item)])));
}

/** The fields of one row, with a map for each that has others inside it. */
export class RowData {
  private readonly values: ExactObject = new Map();
  private maps: Map<string, RowData> | undefined;

  /** Where a field has a column and so have fields inside it, an empty cell gives way. */
  set(path: FieldPath, value: ExactJson, depth = 0): void {
    const name = path[depth] ?? "";
    const isLast = depth === path.length - 1;
    const inner = this.maps?.get(name);
    const held = this.values.get(name);
    if (held !== undefined || (isLast && inner)) {
      if (value === "") return;
      if (inner ? !inner.isBlank : held !== "") {
        throw usageError(
          `two columns give a value to the field ${formatFieldPath(path.slice(0, depth + 1))}`,
          "Empty one of the cells, or rename one of the columns.",
        );
      }
      this.values.delete(name);
      this.maps?.delete(name);
    }
    if (isLast) this.values.set(name, value);
    else {
      const map = inner ?? new RowData();
      this.maps ??= new Map();
      this.maps.set(name, map);
      map.set(path, value, depth + 1);
    }
  }

  json(): ExactObject {
    if (!this.maps) return untagged(this.values);
    return untagged(
      new Map([...this.values, ...[...this.maps].map(([name, map]) => [name, map.json()] as const)]),
    );
  }

  private get isBlank(): boolean {
    const maps = [...(this.maps?.values() ?? [])];
    return this.values.values().every((value) => value === "") && maps.every((map) => map.isBlank);
  }
}
