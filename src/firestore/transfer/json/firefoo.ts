import { usageError } from "../../../base/error.ts";
import type { ExactObject } from "../../../base/json/json.ts";
import { splitPath } from "../../shared/paths.ts";
import { pathRecords } from "./firebase-mcp.ts";
import type { JsonFormat, JsonInput } from "./format.ts";
import { reservedValue } from "./sdk-values.ts";
import { DATABASE, TreeReader } from "./tree.ts";

function metaOf(first: ExactObject): ExactObject | undefined {
  const meta = first.get("meta");
  return meta instanceof Map ? meta : undefined;
}

/** `resourcePath` names what was exported: a collection, a document, or nothing for a collection group. */
function dataRecords(input: JsonInput) {
  const { cursor, survey } = input;
  const tree = new TreeReader(input, { spelling: { decode: reservedValue } });
  const segments = [metaOf(survey.first)?.get("resourcePath") ?? []].flat();
  const path = segments.join("/");
  const data = survey.first.get("data");
  const keys = data instanceof Map ? [...data.keys()] : [];
  if (segments.length % 2 === 1) return tree.collection(cursor, { path });
  if (path === "")
    return keys.includes("__collections__")
      ? tree.document(cursor, DATABASE)
      : tree.collection(cursor, DATABASE);
  const { parent, id } = splitPath(path);
  return keys.length === 1 && keys[0] === id
    ? tree.collection(cursor, { path: parent })
    : tree.document(cursor, { path });
}

export const firefoo: JsonFormat = {
  title: "an export of Firefoo",
  recognises: ({ first, isObject }) =>
    (isObject && metaOf(first)?.get("app") === "firefoo") || (first.has("__path__") && first.has("__id__")),
  async *records(input) {
    const { cursor, survey } = input;
    if (survey.first.has("__path__")) return yield* pathRecords(input);
    for await (const key of cursor.keys()) {
      if (key === "data") yield* dataRecords(input);
      else if (key === "meta") await cursor.value();
      else {
        throw usageError(
          `line ${cursor.line}: expected "meta" or "data", found ${JSON.stringify(key)}`,
          "Check that this is the file as Firefoo wrote it.",
        );
      }
    }
    await cursor.end();
  },
};
