import { usageError } from "../../base/error.ts";
import { type ExactJson, ExactNumber } from "../../base/json/json.ts";
import { printValue } from "../shared/values/print.ts";
import type { Value } from "../shared/wire.ts";

/** A line without a `version` key is of version 1. Any later form will carry the key on each line. */
export const EXPORT_VERSION = 1;

/** Beside `path` and `data`: what reads print with a document, and what a file of failed rows adds. */
const KNOWN_KEYS = new Set(["path", "data", "version", "updateTime", "createTime", "distance", "error"]);

/** The path and data of a record in our own form, or undefined for any other JSON. */
export function readExportRecord(json: ExactJson): { path: string; data: ExactJson } | undefined {
  if (!(json instanceof Map)) return undefined;
  const [path, data, version] = [json.get("path"), json.get("data"), json.get("version")];
  if (typeof path !== "string" || !(data instanceof Map) || !json.keys().every((key) => KNOWN_KEYS.has(key)))
    return undefined;
  if (version === undefined || (version instanceof ExactNumber && Number(version.source) === EXPORT_VERSION))
    return { path, data };
  throw usageError(`this release reads exports of version ${EXPORT_VERSION} only`, "Upgrade the skill.");
}

/** The first column of a CSV export. A field of that name gets `data.` in front. */
export const PATH_COLUMN = "path";
const CLASHING = /^(data\.)*path$/;

export function csvColumnFor(field: string): string {
  return CLASHING.test(field) ? `data.${field}` : field;
}

export function fieldForCsvColumn(column: string): string {
  return CLASHING.test(column) ? column.replace(/^data\./, "") : column;
}

/** Times and references are plain text, as a spreadsheet wants them. The rest is as in JSON. */
export function csvValue(value: Value | undefined, root: string): unknown {
  const printed = value && printValue(value, root);
  const isText = value?.timestampValue !== undefined || value?.referenceValue !== undefined;
  return isText ? Object.values(printed ?? {})[0] : printed;
}
