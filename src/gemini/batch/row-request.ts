import { columnIndex } from "../../base/csv/column-names.ts";
import { usageError } from "../../base/error.ts";
import {
  ExactNumber,
  type ExactObject,
  isRecord,
  MOST_PLAIN_VALUES,
  parseExactJson,
  printableJson,
} from "../../base/json/json.ts";
import { nearest } from "../../base/nearest.ts";
import { parseModelId } from "../client/models.ts";
import { asText, field, missingField, type Template } from "./fields.ts";

type Json = Record<string, unknown>;

/** How rows become requests. What is set here holds for every row, raw requests included. */
export interface RowSettings {
  /** The field that holds each row's key. */
  key?: string;
  template?: Template;
  system?: string;
  generationConfig: Json;
  safetySettings?: Json[];
}

export interface RowRequest {
  request: Json;
  /** The model that a raw request names. */
  model?: string;
}

const KEY_FIELDS = ["key", "custom_id", "id"];
const LONGEST_KEY = 256;
const REQUEST_FIELDS = [
  "contents",
  "systemInstruction",
  "generationConfig",
  "safetySettings",
  "tools",
  "toolConfig",
  "cachedContent",
  "labels",
  "serviceTier",
  "store",
  "continuationToken",
];
const KEY_HINT = "Name the field that tells rows apart with --key.";
const PROMPT_HINT =
  "Give each row a prompt or a request, or build the prompt with --template '… {{name}} …'.";
const REQUEST_HINT = 'A request looks like {"contents":[{"parts":[{"text":"…"}]}],"generationConfig":{…}}.';

/** What no row of a CSV file could fix is said once. */
export function checkColumns(columns: string[], { key, template }: RowSettings): void {
  const lacks = (name: string) => columnIndex(columns, name) < 0;
  const missing = (name: string, hint: string) =>
    missingField(name, columns, `${hint} If those are not the columns, give their line with --header-line.`);
  if (key !== undefined && lacks(key)) throw missing(key, KEY_HINT);
  const unfilled = template?.names.find(lacks);
  if (unfilled !== undefined) throw missing(unfilled, "Fix --template or the header.");
  if (!template && lacks("prompt") && lacks("request")) throw missing("prompt", PROMPT_HINT);
}

/** The fields of a prompt row that reach no request. One such as `model` or `aspect` may be meant to. */
export function unusedFields(fields: ExactObject, { key = "key", template }: RowSettings): string[] {
  if (template || !field(fields, "prompt")) return [];
  const used = [...KEY_FIELDS, key, "prompt", "system", "request"];
  return [...fields.keys()].filter((name) => columnIndex(used, name) < 0);
}

/** The row's own key, or else its number among the rows. */
export function rowKey(fields: ExactObject, rowSettings: RowSettings, number: number): string {
  const name = rowSettings.key ?? KEY_FIELDS.find((candidate) => field(fields, candidate) !== undefined);
  if (name === undefined) return String(number);
  const value = field(fields, name);
  if (value === undefined) throw missingField(name, fields.keys(), KEY_HINT);
  const key = typeof value === "string" || value instanceof ExactNumber ? asText(value).trim() : "";
  if (key !== "" && key.length <= LONGEST_KEY && key.isWellFormed()) return key;
  throw usageError(
    `${JSON.stringify(name)} must be a number or text of 1 to ${LONGEST_KEY} characters`,
    `Give every row a key. ${KEY_HINT}`,
  );
}

/** Google takes either spelling of a field, but not both, so one is chosen before settings are merged. */
export function camelKeys(json: Json): Json {
  const camel = (key: string) => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(json).map(([key, value]) => [camel(key), value]));
}

function checkContents(contents: unknown): void {
  // Google takes a lone object for a list of one.
  const turns = [contents ?? []].flat();
  if (turns.length === 0) throw usageError("the request has no contents", REQUEST_HINT);
  for (const [index, turn] of turns.entries()) {
    const parts = isRecord(turn) ? [turn.parts ?? []].flat() : [];
    if (parts.length === 0 || !parts.every((part) => isRecord(part) && Object.keys(part).length > 0)) {
      throw usageError(`contents[${index}] needs parts, each an object that holds something`, REQUEST_HINT);
    }
  }
}

function rawRequest(given: unknown, rowModel: unknown): RowRequest {
  if (!isRecord(given)) throw usageError("the request is not a JSON object", REQUEST_HINT);
  const { model = rowModel, ...request } = camelKeys(given);
  for (const name of Object.keys(request).filter((key) => !REQUEST_FIELDS.includes(key))) {
    // A field that is like none of ours may be newer than this release, and is left to Google.
    const meant = name === "config" ? "generationConfig" : nearest(name, REQUEST_FIELDS);
    if (meant) throw usageError(`a request has no field ${JSON.stringify(name)}`, `Did you mean ${meant}?`);
  }
  checkContents(request.contents);
  if (request.generationConfig !== undefined && !isRecord(request.generationConfig)) {
    throw usageError("generationConfig is not a JSON object", REQUEST_HINT);
  }
  return { request, model: typeof model === "string" && model ? parseModelId(model) : undefined };
}

const instruction = (text: string) => ({ parts: [{ text }] });

function promptRequest(fields: ExactObject, { template }: RowSettings): RowRequest {
  const prompt = template ? template.fill(fields) : field(fields, "prompt");
  if (prompt === undefined) throw missingField("prompt", fields.keys(), PROMPT_HINT);
  if (prompt instanceof Map || Array.isArray(prompt)) throw usageError("the prompt is not text", PROMPT_HINT);
  const text = asText(prompt);
  if (text.trim() === "") throw usageError("the prompt is empty", "Fill in the row, or take it out.");
  // With a template the fields are data, whatever they are called.
  const system = template ? "" : asText(field(fields, "system"));
  const contents = [{ role: "user", parts: [{ text }] }];
  return { request: system.trim() ? { contents, systemInstruction: instruction(system) } : { contents } };
}

function ownRequest(fields: ExactObject, rowSettings: RowSettings): RowRequest {
  if (rowSettings.template) return promptRequest(fields, rowSettings);
  const raw = field(fields, "request");
  if (raw) {
    if (field(fields, "prompt")) throw usageError("the row has both a prompt and a request", "Keep one.");
    const json = typeof raw === "string" ? parseExactJson(raw, undefined, MOST_PLAIN_VALUES) : raw;
    return rawRequest(printableJson(json), field(fields, "model"));
  }
  if (!fields.has("contents") || field(fields, "prompt")) return promptRequest(fields, rowSettings);
  const isKey = (name: string) => columnIndex([...KEY_FIELDS, rowSettings.key ?? "key"], name) >= 0;
  return rawRequest(printableJson(new Map([...fields].filter(([name]) => !isKey(name)))), undefined);
}

/** The generateContent request that a row stands for. */
export function rowRequest(fields: ExactObject, rowSettings: RowSettings): RowRequest {
  const { request, model } = ownRequest(fields, rowSettings);
  if (rowSettings.system !== undefined) request.systemInstruction = instruction(rowSettings.system);
  if (rowSettings.safetySettings) request.safetySettings = rowSettings.safetySettings;
  if (Object.keys(rowSettings.generationConfig).length > 0) {
    const own = isRecord(request.generationConfig) ? camelKeys(request.generationConfig) : {};
    // Google takes one form of schema or the other.
    if (rowSettings.generationConfig.responseJsonSchema) delete own.responseSchema;
    request.generationConfig = { ...own, ...rowSettings.generationConfig };
  }
  return { request, model };
}

export function asksForImage(request: unknown): boolean {
  if (!isRecord(request) || !isRecord(request.generationConfig)) return false;
  const { responseModalities, response_modalities } = request.generationConfig;
  return [responseModalities ?? response_modalities].flat().some((kind) => /^image$/i.test(String(kind)));
}
