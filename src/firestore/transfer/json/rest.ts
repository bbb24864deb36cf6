import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { fromRestFields, isRestFields, restDocumentFields } from "../../shared/values/rest.ts";
import { countTags, localName } from "./convert.ts";
import type { Findings } from "./findings.ts";
import type { JsonFormat } from "./format.ts";
import { firstOfPage, listRecords, unlikeTheOthers } from "./list.ts";

/** Scripts that imitate REST sometimes leave out the project. */
const NAME = /^((?:projects\/[^/]+)?\/databases\/[^/]+\/documents)\/(.+)$/s;
/** What `runQuery` and `batchGet` send beside a document, or in place of one. */
const REPLY_KEYS = ["document", "found", "missing", "readTime", "skippedResults", "done", "transaction"];

function isReply(json: ExactObject): boolean {
  return json.has("readTime") && json.keys().every((key) => REPLY_KEYS.includes(key));
}

function inReply(json: ExactObject): ExactJson | undefined {
  return isReply(json) ? (json.get("document") ?? json.get("found")) : json;
}

/** Whether this is `{"name":RESOURCE_NAME,"fields":…}`. */
export function isRestDocument(json: ExactJson | undefined): boolean {
  const name = json instanceof Map ? json.get("name") : undefined;
  return typeof name === "string" && NAME.test(name) && restDocumentFields(json) !== undefined;
}

/** A document, or its bare fields. Undefined for one that a listing shows only for its subcollections. */
export function readRestDocument(json: ExactObject, findings: Findings) {
  const inside = restDocumentFields(json);
  const name = inside && json.get("name");
  const [, root, path] = (typeof name === "string" && NAME.exec(name)) || [];
  if (name !== undefined && path === undefined) throw unlikeTheOthers("has a name that is no resource name");
  if (path !== undefined && json.size === 1)
    return void findings.note(
      "names without fields or times, of documents that did not exist, are left out: #",
    );
  const data = fromRestFields(inside ?? json, (target) => (root ? localName(target, root) : target));
  countTags(data, findings);
  return { path, data };
}

export const rest: JsonFormat = {
  title: "documents in the REST API's typed form",
  recognises(survey) {
    const first = firstOfPage(survey);
    if (!(first instanceof Map)) return false;
    if (isReply(first) && typeof first.get("missing") === "string") return true;
    if (isRestDocument(inReply(first))) return true;
    return isRestFields(first) || (first.size === 1 && isRestFields(first.get("fields")));
  },
  records: (input) =>
    listRecords(
      input,
      (json) => {
        const document = inReply(json);
        if (document === undefined) return undefined;
        if (document instanceof Map) return readRestDocument(document, input.findings);
        throw unlikeTheOthers("holds no document");
      },
      { paged: true },
    ),
};
