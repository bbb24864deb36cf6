import { usageError } from "../../base/error.ts";
import type { SyntaxFailure } from "../../base/json/json.ts";

/** The names that lead from a document to one field. */
export type FieldPath = readonly string[];

/** The pseudo-field that holds a document's name. */
export const NAME_FIELD = "__name__";

const IDENTIFIER = /^[A-Za-z_]\w*$/;
const QUOTED = /`((?:[^`\\]|\\.)*)`/sy;
/** As in Google's libraries, a bare name holds anything but `~ * / [ ]`, the dot and the backtick. */
const BARE = /[^.`~*/[\]]+/y;
const BARE_IN_LIST = /[^.`~*/[\],]+/y;

const FIELD_PATH_HINT = "Join names with dots, and put an odd name in backticks: address.`zip/code`";

/** Reads a field path that starts at `offset`, as far as it goes. `bare` is a sticky pattern for one name. */
export function scanFieldPath(text: string, offset: number, bare: RegExp, fail: SyntaxFailure) {
  const path: string[] = [];
  for (let at = offset; ; at++) {
    const pattern = text[at] === "`" ? QUOTED : bare;
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (!match && pattern === QUOTED) throw fail("a backtick that is never closed", at);
    const name = match?.[1]?.replace(/\\(.)/gs, "$1") ?? match?.[0];
    if (!name) throw fail("expected a field name", at);
    path.push(name);
    at = pattern.lastIndex;
    if (text[at] !== ".") return { path, end: at };
  }
}

function parseWith(text: string, bare: RegExp, offset: number, stop: string | undefined) {
  const fail: SyntaxFailure = (problem, at) =>
    usageError(`field path ${JSON.stringify(text)}, column ${at + 1}: ${problem}`, FIELD_PATH_HINT);
  const scanned = scanFieldPath(text, offset, bare, fail);
  const next = text[scanned.end];
  if (next !== undefined && next !== stop) throw fail(`${JSON.stringify(next)} needs backticks`, scanned.end);
  return scanned;
}

/** `a.b`, with backticks around a name that holds a dot or another special character. */
export function parseFieldPath(text: string): FieldPath {
  return parseWith(text, BARE, 0, undefined).path;
}

/** `a, b.c`. The empty string is the empty list. */
export function parseFieldPaths(list: string): FieldPath[] {
  const text = list.replace(/(`(?:[^`\\]|\\.)*`)|\s*(,)\s*|^\s+|\s+$/gs, "$1$2");
  const paths: FieldPath[] = [];
  for (let at = 0; at < text.length; ) {
    const { path, end } = parseWith(text, BARE_IN_LIST, at, ",");
    paths.push(path);
    at = end + 1;
  }
  return paths;
}

/** The spelling that Firestore takes, and that `parseFieldPath` reads back. */
export function formatFieldPath(path: FieldPath): string {
  return path
    .map((name) => (IDENTIFIER.test(name) ? name : `\`${name.replace(/[`\\]/g, "\\$&")}\``))
    .join(".");
}

/** Whether `path` is `ancestor` or lies inside it. */
export function isWithin(path: FieldPath, ancestor: FieldPath): boolean {
  return ancestor.length <= path.length && ancestor.every((name, index) => name === path[index]);
}

/** Firestore's order for names and strings: by UTF-8 bytes, which differs from JavaScript's. */
export function compareUtf8(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export function compareFieldPaths(a: FieldPath, b: FieldPath): number {
  for (const [index, name] of a.entries()) {
    const other = b[index];
    if (other !== name) return other === undefined ? 1 : compareUtf8(name, other);
  }
  return a.length - b.length;
}
