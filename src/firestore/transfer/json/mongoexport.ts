import { usageError } from "../../../base/error.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import { doubleTag, exactInteger, tagged } from "../../shared/values/rest.ts";
import { convertFields, hasOnly, timestampTag } from "./convert.ts";
import type { Findings } from "./findings.ts";
import type { JsonFormat, JsonInput } from "./format.ts";
import { listRecords } from "./list.ts";
import { markedValue, required, textTag } from "./sdk-values.ts";

/** The tags of Extended JSON that mean something else than a map. */
const EXTENDED_TAG = /^\$(oid|date|number(Int|Long|Double|Decimal)|binary|uuid)$/;
const WITHOUT_COUNTERPART = /^\$(regularExpression|timestamp|minKey|maxKey|code|symbol|dbPointer|undefined)$/;

function date(content: ExactJson): ExactJson | undefined {
  // Older versions write the zone without its colon.
  if (typeof content === "string") return tagged("$timestamp", content.replace(/([+-]\d\d)(\d\d)$/, "$1:$2"));
  const ms = exactInteger(content instanceof Map ? content.get("$numberLong") : content);
  return ms && timestampTag(BigInt(ms.source) * 1000n);
}

function extendedValue(tag: string, content: ExactJson, findings: Findings): ExactJson | undefined {
  if (tag === "$date") return date(content);
  if (tag === "$numberInt" || tag === "$numberLong") return exactInteger(content);
  if (tag === "$numberDouble") return doubleTag(content);
  if (tag === "$binary") return textTag("$bytes", content instanceof Map ? content.get("base64") : content);
  findings.note(`values of ${tag} are stored as strings: #`);
  return typeof content === "string" ? content : undefined;
}

function decode(json: ExactObject, findings: Findings): ExactJson | undefined {
  if (hasOnly(json, "$binary", "$type")) return required(textTag("$bytes", json.get("$binary")), "$binary");
  const [[tag, content] = ["", null]] = json;
  if (json.size !== 1 || !tag.startsWith("$")) return markedValue(json);
  if (EXTENDED_TAG.test(tag)) return required(extendedValue(tag, content, findings), tag);
  // Our own `$timestamp` holds text.
  if (!WITHOUT_COUNTERPART.test(tag) || (tag === "$timestamp" && typeof content === "string"))
    return undefined;
  findings.note(`Firestore has no ${tag}, so these stay maps: #`);
  return tagged("$map", json);
}

function idText(json: ExactJson): string | undefined {
  const [[tag, content] = ["", null]] = json instanceof Map && json.size === 1 ? json : [];
  const id = /^\$(oid|uuid|numberInt|numberLong)$/.test(tag) ? content : json;
  if (id instanceof ExactNumber) return /^-?\d+$/.test(id.source) ? id.source : undefined;
  return typeof id === "string" ? id : undefined;
}

function read(fields: ExactObject, { options, findings }: JsonInput) {
  const given = options.idField === undefined ? fields.get("_id") : undefined;
  const id = given === undefined ? undefined : idText(given);
  if (id !== undefined) {
    fields.delete("_id");
    findings.note("each _id is its document's id; --id-field _id keeps it as a field too");
  } else if (given !== undefined) {
    throw usageError(
      "its _id is not a string, an integer or an ObjectId",
      "Name a field that holds one with --id-field.",
    );
  } else if (options.idField === undefined) findings.note("records without _id get generated ids: #");
  return { id, data: convertFields(fields, { decode, allowsTags: true }, findings, options.plain) };
}

export const mongoexport: JsonFormat = {
  title: "the output of mongoexport",
  async recognises({ first, layout }, { plain }) {
    const id = first.get("_id");
    if (id === undefined || plain || first.has("_subcollections")) return false;
    const isExtended = (json: ExactJson) =>
      json instanceof Map && json.keys().some((key) => EXTENDED_TAG.test(key));
    return first.values().some(isExtended) || (idText(id) !== undefined && (await layout()) === "jsonl");
  },
  records: (input) => listRecords(input, (fields) => read(fields, input)),
};
