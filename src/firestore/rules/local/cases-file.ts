import { dirname, isAbsolute, join } from "node:path";
import { type Document, isMap, isNode, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { messageOf, usageError, within } from "../../../base/error.ts";
import { inputName, MIB, readText, STDIN } from "../../../base/files/input-file.ts";
import { blankComments } from "../../../base/json/comments.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { parseDatabaseId } from "../../client/endpoint.ts";
import { parseOrder } from "../../query/build.ts";
import { parseWhere } from "../../query/where.ts";
import { OPERATIONS } from "../language/outline.ts";
import type { Attempt } from "./request.ts";

export interface Case {
  name: string;
  /** Where it stands in its file. */
  line: number;
  attempt: Attempt;
  allowed: boolean;
}

/** Its paths are relative to the working folder. */
export interface CasesFile {
  rules?: string;
  database?: string;
  seed?: string;
  documents?: ExactJson;
  cases: Case[];
}

const LARGEST_FILE = 4 * MIB;
const DEEPEST = 60;
const MOST_VALUES = 2_000_000;
const FILE_KEYS = ["rules", "database", "seed", "documents", "cases"];
const REQUEST_KEYS = ["as", "claims", "data", "existing", "documents", "where", "order-by", "limit", "group"];
const CASE_KEYS = ["name", ...OPERATIONS, ...REQUEST_KEYS, "expect"];
const CASE_HINT = "Write each case like: - {get: users/ada, as: ada, expect: allowed}";
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** The document with each number as it was spelled, since rules tell 1.0 from 1. */
function exactContent(document: Document, lineOf: (node: unknown) => number): ExactJson {
  visit(document, {
    Scalar(key, node) {
      const { source = "", value } = node;
      if (key === "key" && typeof value !== "symbol") node.value = source;
      else if (typeof value !== "number") return;
      else if (JSON_NUMBER.test(source)) node.value = new ExactNumber(source);
      else {
        throw usageError(
          `line ${lineOf(node)}: ${source} could be a number or a text`,
          "Put a text in quotes, and spell a number as JSON does.",
        );
      }
    },
  });
  let values = 0;
  const exact = (value: unknown, depth: number): ExactJson => {
    if (depth > DEEPEST || ++values > MOST_VALUES)
      throw usageError("it is nested too deeply, or its aliases repeat too much", "Write fewer aliases.");
    if (value instanceof Map) return new Map([...value].map(([k, v]) => [String(k), exact(v, depth + 1)]));
    if (Array.isArray(value)) return value.map((item) => exact(item, depth + 1));
    if (value === null || value instanceof ExactNumber) return value;
    if (typeof value === "string" || typeof value === "boolean") return value;
    throw usageError("it holds a YAML tag", 'Write such a value like {$timestamp: "2026-01-02T03:04:05Z"}.');
  };
  let content: unknown;
  try {
    content = document.toJS({ mapAsMap: true, maxAliasCount: 100_000 });
  } catch (error) {
    throw usageError(messageOf(error), "Set each anchor before its aliases, and merge only maps.");
  }
  return exact(content, 0);
}

function membersOf(json: ExactJson | undefined, keys: string[]): ExactObject {
  if (!(json instanceof Map)) throw usageError("expected keys and values", CASE_HINT);
  for (const key of json.keys()) {
    if (keys.includes(key)) continue;
    throw usageError(
      `unknown key ${JSON.stringify(key)}`,
      `${didYouMean(key, keys)}Use: ${keys.join(", ")}.`,
    );
  }
  return json;
}

function asText(key: string, json: ExactJson): string {
  if (json instanceof ExactNumber) return json.source;
  if (typeof json === "string" && json !== "") return json;
  throw usageError(`${key}: expected a text`, "Give one, in quotes if need be, or leave the key out.");
}

/** A key with nothing after it counts as absent. */
function textAt(members: ExactObject, key: string): string | undefined {
  const json = members.get(key) ?? undefined;
  return json === undefined ? undefined : asText(key, json);
}

function eachAt<T>(members: ExactObject, key: string, parse: (text: string) => T): T[] {
  const json = members.get(key) ?? [];
  const texts = (Array.isArray(json) ? json : [json]).map((item) => asText(key, item));
  return within(key, () => texts.map(parse));
}

function expectation(json: ExactJson | undefined): boolean {
  const word = typeof json === "string" || typeof json === "boolean" ? String(json) : "";
  if (/^(allow|allowed|true)$/i.test(word)) return true;
  if (/^(deny|denied|false)$/i.test(word)) return false;
  throw usageError("expect: it must be allowed or denied", CASE_HINT);
}

function readCase(json: ExactJson, line: number): Case {
  const members = membersOf(json, CASE_KEYS);
  const [operation, second] = OPERATIONS.filter((name) => members.has(name));
  if (!operation || second) throw usageError(`a case takes one of ${OPERATIONS.join(", ")}`, CASE_HINT);
  const [limit, group = false] = [textAt(members, "limit"), members.get("group")];
  if (limit !== undefined && !/^[1-9]\d{0,8}$/.test(limit))
    throw usageError("limit: expected a whole number of at least 1", "Write it like limit: 20");
  if (typeof group !== "boolean") throw usageError("group: expected true or false", "Write group: true");
  const attempt: Attempt = {
    operation,
    path: asText(operation, members.get(operation) ?? null),
    as: textAt(members, "as"),
    claims: members.get("claims"),
    data: members.get("data"),
    existing: members.get("existing"),
    documents: members.get("documents"),
    where: eachAt(members, "where", parseWhere),
    orderBy: eachAt(members, "order-by", parseOrder),
    limit: limit === undefined ? undefined : Number(limit),
    group,
  };
  const name =
    textAt(members, "name") ?? `${operation} ${attempt.path}${attempt.as ? ` as ${attempt.as}` : ""}`;
  return { name, line, attempt, allowed: expectation(members.get("expect")) };
}

/** Parses YAML, and so JSON too. `folder` is what the paths in it are relative to. */
export function parseCases(text: string, folder: string): CasesFile {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, schema: "core" });
  for (const { pos, message } of [...document.errors, ...document.warnings]) {
    const { line, col } = lineCounter.linePos(pos[0]);
    throw usageError(
      `line ${line}, column ${col}: ${message}`,
      "Fix the YAML there. Indent with spaces, and put a text that holds a colon or a bracket in quotes.",
    );
  }
  const lineOf = (node: unknown) => lineCounter.linePos((isNode(node) && node.range?.[0]) || 0).line;
  const content = exactContent(document, lineOf) ?? [];
  const members = membersOf(Array.isArray(content) ? new Map([["cases", content]]) : content, FILE_KEYS);
  const cases = members.get("cases");
  if (!Array.isArray(cases) || cases.length === 0) throw usageError("there is no list of cases", CASE_HINT);
  const list = isMap(document.contents) ? document.get("cases") : document.contents;
  const pathAt = (key: string) => {
    const path = textAt(members, key);
    return path === undefined || isAbsolute(path) ? path : join(folder, path);
  };
  const database = textAt(members, "database");
  return {
    rules: pathAt("rules"),
    database: database && parseDatabaseId(database),
    seed: pathAt("seed"),
    documents: members.get("documents") ?? undefined,
    cases: cases.map((json, index) => {
      const line = lineOf(isSeq(list) ? list.items[index] : list);
      return within(`line ${line}`, () => readCase(json, line));
    }),
  };
}

export function readCasesFile(path: string): CasesFile {
  const lines = readText(path, LARGEST_FILE).replace(/\r\n?/g, "\n");
  const text = /\.jsonc?$/i.test(path) ? blankComments(lines) : lines;
  return within(inputName(path), () => parseCases(text, path === STDIN ? "." : dirname(path)));
}
