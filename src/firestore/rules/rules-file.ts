import { existsSync } from "node:fs";
import { relative } from "node:path";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { inputName, MIB, readText, STDIN } from "../../base/files/input-file.ts";
import { shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { DEFAULT_DATABASE, parseDatabaseId } from "../client/endpoint.ts";
import {
  assertFileIsFor,
  type FirestoreEntry,
  findBindings,
  firebaseJsonsAbove,
  readFirebaseJson,
} from "../client/firebase-json.ts";
import { type Outline, readOutline } from "./language/outline.ts";

const USUAL_FILE = "firestore.rules";

/** Firestore takes 256 KB, and says so itself. */
const LARGEST_FILE = MIB;

export interface RulesFile {
  path: string;
  content: string;
  outline: Outline;
}

/** What a compiler says of a place in the rules. */
export interface Issue {
  severity: "error" | "warning";
  line: number;
  column: number;
  message: string;
}

/** An issue as the Rules API and Google's emulator send it. */
export interface WireIssue {
  sourcePosition?: { line?: number; column?: number };
  description?: string;
  severity?: string;
}

export function readIssue({ sourcePosition, description, severity }: WireIssue): Issue {
  return {
    severity: severity === "ERROR" ? "error" : "warning",
    line: sourcePosition?.line || 1,
    column: sourcePosition?.column || 1,
    message: description ?? "",
  };
}

export function readRulesFile(path: string): RulesFile {
  const content = readText(path, LARGEST_FILE);
  return { path, content, outline: readOutline(content) };
}

/** Stops at rules that do not compile, or that compile but are another service's. */
export function assertCompiled({ path, outline }: RulesFile, issues: Issue[]): void {
  const errors = issues.filter(({ severity }) => severity === "error");
  const [first] = errors;
  if (first) {
    const listed = errors.map(({ line, column, message }) => `line ${line}, column ${column}: ${message}`);
    throw new QuiverError({
      exit: Exit.usage,
      code: "RULES_SYNTAX",
      message: `${inputName(path)}: ${listed.slice(0, 5).join("; ")}`,
      hint: "Fix the rules there, starting with the first error: the others may follow from it.",
      fields: { line: first.line, column: first.column },
    });
  }
  if (outline.services.includes("cloud.firestore")) return;
  throw usageError(
    `${inputName(path)} holds rules for ${outline.services.join(" and ") || "no service"}, not for Firestore`,
    "Give the file that has: service cloud.firestore { … }",
  );
}

export interface RulesTarget {
  file: string;
  database: string;
}

export interface TargetFlags extends Partial<RulesTarget> {
  ignoreFirebaseJson?: boolean;
}

function nearestEntries(): FirestoreEntry[] {
  const [source] = firebaseJsonsAbove(process.cwd());
  return source ? readFirebaseJson(source).filter(({ rules }) => rules !== undefined) : [];
}

/** The only database among `entries`, or else the default one if it is among them. */
function chooseDatabase(runtime: Runtime, entries: FirestoreEntry[]): string {
  const databases = [...new Set(entries.map(({ database }) => database))];
  const [first] = entries;
  if (!first) return DEFAULT_DATABASE;
  if (databases.length === 1 && first.database) return parseDatabaseId(first.database);
  const names = `${first.source} has rules for ${databases.map((id) => id ?? "a deploy target").join(" and ")}`;
  if (databases.includes(DEFAULT_DATABASE)) {
    runtime.notice(`${names}; this command is about ${DEFAULT_DATABASE} alone`);
    return DEFAULT_DATABASE;
  }
  const choices = databases.map((id) => shellCommand(["--database", id ?? "ID"])).join(" or ");
  throw usageError(`${names}, and --database is missing`, `Run the same command with ${choices}`);
}

/** `--database`, or else the one that firebase.json has rules for. */
export function findDatabase(runtime: Runtime, flag: string | undefined): string {
  return flag ?? chooseDatabase(runtime, nearestEntries());
}

function fileOf(database: string, mayBeNew: boolean): string {
  const entries = nearestEntries();
  const bound = entries.find((entry) => entry.database === database)?.rules;
  if (bound) return relative(process.cwd(), bound);
  if (entries.length === 0 && (mayBeNew || existsSync(USUAL_FILE))) return USUAL_FILE;
  throw usageError(
    `no rules file is given, and no firebase.json here or above names one for database ${database}`,
    "Name the file in the command; --help shows where.",
  );
}

/** The file and the database that a command is about, each from firebase.json where it is not given. */
export function findTarget(runtime: Runtime, flags: TargetFlags, { mayBeNew = false } = {}): RulesTarget {
  const { file, ignoreFirebaseJson } = flags;
  if (file === undefined) {
    const database = findDatabase(runtime, flags.database);
    return { file: fileOf(database, mayBeNew), database };
  }
  if (ignoreFirebaseJson) return { file, database: flags.database ?? DEFAULT_DATABASE };
  const stream = mayBeNew ? 1 : 0;
  const reference = file === STDIN ? stream : file;
  if (flags.database !== undefined) {
    assertFileIsFor(runtime, "rules", reference, flags.database);
    return { file, database: flags.database };
  }
  const entries = findBindings("rules", reference)?.own ?? nearestEntries();
  return { file, database: chooseDatabase(runtime, entries) };
}
