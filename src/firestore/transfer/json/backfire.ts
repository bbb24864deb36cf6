import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { JsonCursor } from "../../../base/json/cursor.ts";
import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { convertFields } from "./convert.ts";
import type { Findings } from "./findings.ts";
import type { JsonFormat } from "./format.ts";
import { listRecords, unlikeTheOthers } from "./list.ts";
import { nodeValue, required } from "./sdk-values.ts";
import type { Survey } from "./survey.ts";

/** Each holds dotted paths into `data`. */
const LISTS = ["timestamps", "geopoints", "documents", "queries"];

export function isBackfireLine(json: ExactJson): boolean {
  if (!(json instanceof Map) || typeof json.get("path") !== "string" || !(json.get("data") instanceof Map))
    return false;
  return json
    .entries()
    .every(([key, list]) => /^(path|data)$/.test(key) || (LISTS.includes(key) && Array.isArray(list)));
}

/** A line without lists looks like one of our export, and a document may have a field of a list's name. */
async function hasLineWithLists(survey: Survey): Promise<boolean> {
  const text = survey.open();
  const cursor = new JsonCursor(text);
  try {
    for await (const _ of cursor.records()) {
      const json = await cursor.value();
      if (!(json instanceof Map) || !isBackfireLine(json)) return false;
      if (json.size > 2) return true;
    }
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit !== Exit.usage) throw error;
  } finally {
    await text.return(undefined);
  }
  return false;
}

function read(line: ExactObject, findings: Findings) {
  const [path, data] = [line.get("path"), line.get("data")];
  if (!isBackfireLine(line) || typeof path !== "string" || !(data instanceof Map))
    throw unlikeTheOthers("is not a path and data with lists of typed fields");
  const [query] = [line.get("queries") ?? []].flat();
  if (query !== undefined)
    throw usageError(
      `field ${query} holds a query, which Firestore cannot store`,
      "Remove it from the file.",
    );
  const listed = new Set(LISTS.flatMap((key) => line.get(key) ?? []));
  const unseen = new Set(listed);
  const decode = (json: ExactObject, _: Findings, at: readonly string[]) => {
    if (listed.size === 0 || !listed.has(at.join("."))) return undefined;
    unseen.delete(at.join("."));
    return required(nodeValue(json), "timestamp, geopoint or reference");
  };
  const converted = convertFields(data, { decode }, findings);
  for (const field of unseen) throw unlikeTheOthers(`lists ${field} as typed, and has no such value`);
  return { path, data: converted };
}

export const backfire: JsonFormat = {
  title: "an export of firestore-backfire",
  recognises: (survey) =>
    isBackfireLine(survey.first) &&
    (survey.first.size > 2 || (survey.markers.has("backfire") && hasLineWithLists(survey))),
  records: (input) => listRecords(input, (line) => read(line, input.findings)),
};
