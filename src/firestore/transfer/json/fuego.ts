import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { RESOURCE_NAME } from "../../shared/paths.ts";
import { doubleTag, exactInteger, tagged } from "../../shared/values/rest.ts";
import { convertFields, hasOnly, localName } from "./convert.ts";
import type { Findings } from "./findings.ts";
import type { JsonFormat } from "./format.ts";
import { listRecords, unlikeTheOthers } from "./list.ts";
import { geopoint, required, textTag } from "./sdk-values.ts";

const KEYS = ["ID", "Path", "Data", "CreateTime", "ReadTime", "UpdateTime"];

/** In extended form a record's own `Path` may be wrapped too. */
function nameOf(record: ExactObject): string | undefined {
  const path = record.get("Path");
  const name = path instanceof Map ? path.get("$string") : path;
  return typeof name === "string" && RESOURCE_NAME.test(name) ? name : undefined;
}

function extendedValue(tag: string, content: ExactJson, root: string | undefined): ExactJson | undefined {
  const text = typeof content === "string" ? content : undefined;
  switch (tag) {
    case "$string":
      return required(text, tag);
    case "$boolean":
      return required(typeof content === "boolean" ? content : undefined, tag);
    case "$numberInt":
      return required(exactInteger(content), tag);
    case "$numberDouble":
      return required(doubleTag(content ?? "NaN"), tag);
    case "$date":
      return required(textTag("$timestamp", content), tag);
    case "$binary":
      return required(textTag("$bytes", content), tag);
    case "$reference":
      return required(text && tagged(tag, localName(text, root)), tag);
    case "$geopoint":
      return required(
        content instanceof Map ? geopoint(content.get("$latitude"), content.get("$longitude")) : undefined,
        tag,
      );
    default:
      return undefined;
  }
}

function read(record: ExactObject, findings: Findings) {
  const [name, data] = [nameOf(record), record.get("Data")];
  if (name === undefined || !(data instanceof Map || data === null))
    throw unlikeTheOthers("has no Path and Data");
  if (data === null)
    return void findings.note("records without Data, of documents that did not exist, are left out: #");
  const root = RESOURCE_NAME.exec(name)?.[1];
  if (data.values().some((value) => typeof value === "string"))
    findings.note("fuego's plain output marks no times, bytes or geopoints, so they stay text and maps");
  const decode = (json: ExactObject) => {
    // Go writes a reference as its struct.
    const reference = hasOnly(json, "Parent", "Path", "ID") ? nameOf(json) : undefined;
    if (reference) return tagged("$reference", localName(reference, root));
    const [entry] = json;
    return entry && json.size === 1 ? extendedValue(...entry, root) : undefined;
  };
  return { path: localName(name), data: convertFields(data, { decode }, findings) };
}

export const fuego: JsonFormat = {
  title: "the output of fuego",
  recognises: ({ first }) =>
    first.has("Data") && nameOf(first) !== undefined && first.keys().every((key) => KEYS.includes(key)),
  records: (input) => listRecords(input, (record) => read(record, input.findings)),
};
