import { usageError, within } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { textPieces } from "../../../base/files/text-stream.ts";
import { JsonCursor } from "../../../base/json/cursor.ts";
import { flagWords, shellCommand } from "../../../base/shell.ts";
import { readExportRecord } from "../export-format.ts";
import type { ImportSource } from "../import-source.ts";
import type { Reader, ReadOptions } from "../reader.ts";
import type { Reading } from "../readers.ts";
import { backfire } from "./backfire.ts";
import { dump, firestoreExportImport } from "./dump.ts";
import { listsCollections, looksLikeDump } from "./dump-shape.ts";
import { envelopeOf, ID_KEYS, idText } from "./envelope.ts";
import { Findings } from "./findings.ts";
import { firebaseMcp } from "./firebase-mcp.ts";
import { firefoo } from "./firefoo.ts";
import type { JsonFormat } from "./format.ts";
import { fuego } from "./fuego.ts";
import { literalRecords } from "./literal.ts";
import { MarkerSearch } from "./markers.ts";
import { migrator } from "./migrator.ts";
import { mongoexport } from "./mongoexport.ts";
import { type JsonFormatName, TOOL_FORMATS, type ToolFormat } from "./names.ts";
import { nodeFirestoreImportExport } from "./node-firestore-import-export.ts";
import { rest } from "./rest.ts";
import { sdk } from "./sdk.ts";
import { SURVEYED_OF_A_PIPE, type Survey, surveyJson } from "./survey.ts";

const FORMATS: Record<ToolFormat, JsonFormat> = {
  "firestore-backfire": backfire,
  fuego,
  firefoo,
  "firebase-mcp": firebaseMcp,
  rest,
  "node-firestore-import-export": nodeFirestoreImportExport,
  "firestore-migrator": migrator,
  mongoexport,
  "firestore-export-import": firestoreExportImport,
  dump,
  sdk,
};

const STRAY_REST_VALUES =
  'values like {"stringValue":…} are stored as maps: REST\'s typed form is read only where each record is {"name","fields"} or typed fields alone';

function refuseTableFlags({ types, infer }: ReadOptions): void {
  if (!types && !infer) return;
  throw usageError(
    "--types and --infer are for CSV",
    'In JSON, give a value its type with a tag: {"$timestamp":"…"}.',
  );
}

function toolReader(format: JsonFormat, survey: Survey): Reader {
  return {
    async *records(_, options) {
      const findings = new Findings();
      const text = survey.open();
      try {
        yield* format.records({ cursor: new JsonCursor(text), survey, options, findings });
      } finally {
        await text.return(undefined);
      }
      for (const notice of findings.notices()) options.notice?.(notice);
    },
  };
}

/** A marker in the part of a pipe that the survey did not reach must not pass for data. */
async function* withoutLateMarkers(survey: Survey): AsyncGenerator<string> {
  const search = new MarkerSearch();
  for await (const piece of survey.open()) {
    search.push(piece);
    if (search.found.values().some((marker) => marker !== "backfire" && marker !== "rest")) {
      throw usageError(
        `another tool's marker comes after the first ${SURVEYED_OF_A_PIPE / MIB} MiB, which a pipe's format is told from`,
        "Save the input to a file and import that.",
      );
    }
    yield piece;
  }
}

/** What the user may have meant instead, where a file without markers is taken as one collection. */
async function doubtAbout(survey: Survey, { into, idField }: ReadOptions): Promise<string | undefined> {
  if (listsCollections(survey)) {
    return (
      "each record looks like it holds whole collections, but --into makes one document of each. " +
      'To import them as collections, rewrite the file as one object, like {"users":[…],"orders":[…]}'
    );
  }
  if (into === undefined) return undefined;
  if (looksLikeDump(survey)) {
    const unit = (await survey.layout()) === "json" ? "each top-level key" : "the whole line";
    return (
      `this looks like a dump of whole collections, but with --into ${unit} becomes one document. ` +
      "If that is wrong, undo any write and leave out --into, or choose a collection with --only"
    );
  }
  if (idField !== undefined || (survey.isObject && (await survey.layout()) === "json")) return undefined;
  if (envelopeOf(survey.first))
    return 'records are stored whole under generated ids; --input-format sdk stores each one\'s "data" under its id';
  const key = [...ID_KEYS, "doc_id"].find((name) => idText(survey.first.get(name)) !== undefined);
  return (
    key && `ids are generated; ${shellCommand(flagWords("--id-field", key))} takes them from the records`
  );
}

/** The reader for a format that `--input-format` names. */
export async function jsonReader(
  name: JsonFormatName,
  source: ImportSource,
  given: ReadOptions,
): Promise<Reader> {
  refuseTableFlags(given);
  if (name !== "json" && name !== "jsonl")
    return toolReader(FORMATS[name], await surveyJson(source, given.encoding));
  return {
    records: (_, options) => literalRecords(textPieces(source.chunks(), options.encoding), name, options),
  };
}

/** Tells a JSON file's format by its markers, and says so. Our own export is never taken for another's. */
export async function detectJsonFormat(source: ImportSource, given: ReadOptions): Promise<Reading> {
  refuseTableFlags(given);
  const survey = await surveyJson(source, given.encoding);
  const isOurs = within("the first record", () => readExportRecord(survey.first)) !== undefined;
  // Only a later line can show that a file which starts like ours is firestore-backfire's.
  const candidates = isOurs ? TOOL_FORMATS.slice(0, 1) : TOOL_FORMATS;
  for (const format of candidates) {
    if (!(await FORMATS[format].recognises(survey, given))) continue;
    given.notice?.(`${source.name} is read as ${FORMATS[format].title} (--input-format ${format})`);
    const isOneCollection = format === "sdk" && (looksLikeDump(survey) || listsCollections(survey));
    const doubt = isOneCollection ? await doubtAbout(survey, given) : undefined;
    if (doubt) given.notice?.(doubt);
    return { format, reader: toolReader(FORMATS[format], survey) };
  }

  const format = await survey.layout();
  const doubt = isOurs ? undefined : await doubtAbout(survey, given);
  if (doubt) given.notice?.(doubt);
  if (!isOurs && survey.markers.has("rest")) given.notice?.(STRAY_REST_VALUES);
  const open = () => (survey.isPartial && !isOurs ? withoutLateMarkers(survey) : survey.open());
  return { format, reader: { records: (_, options) => literalRecords(open(), format, options) } };
}
