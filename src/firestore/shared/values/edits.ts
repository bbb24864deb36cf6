import { usageError } from "../../../base/error.ts";
import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { type FieldPath, formatFieldPath } from "../field-path.ts";
import type { FieldTransform, Value } from "../wire.ts";
import { itemsOf } from "./fields.ts";
import { checkText, type Dialect, fieldError, membersOf, readValue, TRANSFORM_TAGS, tagOf } from "./read.ts";

/** What the data of a write asks for at one field. */
export type Edit =
  | { kind: "value"; path: FieldPath; value: Value }
  | { kind: "transform"; path: FieldPath; transform: FieldTransform }
  | { kind: "delete"; path: FieldPath };

function readTransform(name: string, content: ExactJson, dialect: Dialect, path: FieldPath): Edit {
  const misuse = (form: string) =>
    fieldError(path, `this is not a valid ${name}`, `Write it like {"${name}":${form}}.`);
  const edit = (transform: FieldTransform): Edit => ({
    kind: "transform",
    path,
    transform: { fieldPath: formatFieldPath(path), ...transform },
  });
  if (name === "$delete" || name === "$serverTimestamp") {
    if (content !== true) throw misuse("true");
    return name === "$delete" ? { kind: "delete", path } : edit({ setToServerValue: "REQUEST_TIME" });
  }
  const operand = readValue(content, dialect, path);
  if (name === "$arrayUnion" || name === "$arrayRemove") {
    if (!operand.arrayValue) throw misuse('["a","b"]');
    const values = itemsOf(operand);
    return edit(
      name === "$arrayUnion" ? { appendMissingElements: { values } } : { removeAllFromArray: { values } },
    );
  }
  if (operand.integerValue === undefined && operand.doubleValue === undefined) throw misuse("1");
  return edit({ [name.slice(1)]: operand });
}

/** Enterprise spells a BSON value as a map of one reserved name, such as `__oid__`. No mask may enter it. */
function isBsonValue(members: ExactObject): boolean {
  return members.size === 1 && [...members.keys()].every((name) => /^__.*__$/s.test(name));
}

/** One edit for each leaf of `json`, which stands at `path`. An empty map is a leaf. */
export function readEdits(json: ExactJson, dialect: Dialect, path: FieldPath): Edit[] {
  const tag = tagOf(json, dialect);
  if (tag && TRANSFORM_TAGS.includes(tag[0])) return [readTransform(...tag, dialect, path)];
  const members = membersOf(json, dialect);
  if (!members?.size || isBsonValue(members))
    return [{ kind: "value", path, value: readValue(json, dialect, path) }];
  return [...members].flatMap(([name, item]) => readEdits(item, dialect, [...path, checkText(name, path)]));
}

/** The top-level members of a write's data. */
export function dataMembers(data: ExactJson, dialect: Dialect): ExactObject {
  const members = membersOf(data, dialect);
  if (members) return members;
  // A tag at the top is most often a misspelling or an elided value, and reading it says which.
  if (tagOf(data, dialect)) readValue(data, dialect);
  throw usageError("the data is not a JSON object of fields", 'Write it like {"name":"Ada","age":36}.');
}
