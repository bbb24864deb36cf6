import { usageError, within } from "../../../base/error.ts";
import { type JsonCursor, RecordBudget } from "../../../base/json/cursor.ts";
import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import type { SourceRecord } from "../reader.ts";
import type { JsonInput } from "./format.ts";
import type { Survey } from "./survey.ts";

const PAGE_KEYS = ["documents", "nextPageToken"];

/** The first record, looking into a page such as `{"documents":[…]}`. */
export function firstOfPage({ first }: Survey): ExactJson | undefined {
  const documents = first.get("documents");
  return Array.isArray(documents) && first.keys().every((key) => PAGE_KEYS.includes(key))
    ? documents[0]
    : first;
}

interface Entry {
  line: number;
  json: ExactJson;
}

async function* wholeEntry(cursor: JsonCursor): AsyncGenerator<Entry> {
  yield { line: cursor.line, json: await cursor.value() };
}

/** The records of the page that comes next. */
async function* pageEntries({ cursor }: JsonInput, page: { isLast: boolean }): AsyncGenerator<Entry> {
  page.isLast = true;
  for await (const key of cursor.keys()) {
    if (key === "documents") for await (const _ of cursor.items()) yield* wholeEntry(cursor);
    else if (key === "nextPageToken") page.isLast = !(await cursor.value(new RecordBudget()));
    else {
      const message = `line ${cursor.line}: a page of documents has the unknown key ${JSON.stringify(key)}`;
      throw usageError(message, "Remove it from the file.");
    }
  }
}

/**
 * The records of an array, or of objects one after another. `read` returns undefined for one that stands for
 * no document. With `paged`, an object may be a page of records.
 */
export async function* listRecords(
  input: JsonInput,
  read: (json: ExactObject) => Omit<SourceRecord, "line" | "place"> | undefined,
  { paged = false } = {},
): AsyncGenerator<SourceRecord> {
  const { cursor, findings } = input;
  const page = { isLast: true };
  for await (const _ of cursor.records()) {
    const isPage =
      paged && /^\{\s*"(documents"\s*:\s*\[|nextPageToken"\s*:\s*")/.test(await cursor.ahead(200));
    for await (const { line, json } of isPage ? pageEntries(input, page) : wholeEntry(cursor)) {
      const record = within(`line ${line}`, () => {
        if (json instanceof Map) return read(json);
        throw unlikeTheOthers("is not an object");
      });
      if (record) yield { ...record, line, converted: true };
    }
  }
  if (!page.isLast)
    findings.note("the file ends with a nextPageToken, so the collection may hold more than it does");
}

/** The error for a record that does not fit the file's format. */
export function unlikeTheOthers(problem: string) {
  return usageError(
    `the record ${problem}`,
    "Every record of a file must be in one format. Correct or remove this one, or export the data again.",
  );
}
