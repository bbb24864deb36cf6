import { existsSync, fstatSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import * as z from "zod/mini";
import { QuiverError, systemCode, usageError, within } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { blankComments } from "../../base/json/comments.ts";
import { isRecord, parseJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import { shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { DEFAULT_DATABASE } from "./endpoint.ts";

export type FileKind = "indexes" | "rules";

/** A path, which need not exist yet, or the descriptor of a stream that the shell may have redirected. */
export type FileRef = string | number;

/** One entry under `firestore` in a firebase.json, with absolute paths. */
export interface FirestoreEntry extends Partial<Record<FileKind, string>> {
  /** Undefined where the entry names a deploy target, whose databases differ by project. */
  database: string | undefined;
  /** The firebase.json that holds it. */
  source: string;
}

const SHAPE_HINT = 'Write "firestore" like [{"database":"(default)","indexes":"firestore.indexes.json"}].';
const name = z.optional(z.string());
const entryShape = z.object({ database: name, target: name, indexes: name, rules: name });

export function readFirebaseJson(source: string): FirestoreEntry[] {
  const text = blankComments(readText(source, MIB));
  const locate = (path: string | undefined) => (path ? resolve(dirname(source), path) : undefined);
  return within(source, () => {
    const json = text.trim() === "" ? {} : parseJson(text);
    return [(isRecord(json) && json.firestore) || []].flat().map((entry) => {
      const { database, target, indexes, rules } = checkShape(entryShape, entry, SHAPE_HINT);
      return {
        database: target ? undefined : database || DEFAULT_DATABASE,
        indexes: locate(indexes),
        rules: locate(rules),
        source,
      };
    });
  });
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch (error) {
    if (systemCode(error) === undefined || dirname(path) === path) throw error;
    return join(realPath(dirname(path)), basename(path));
  }
}

/** The same for every spelling of one file: through a link, in another letter case, or as a stream. */
function identity(file: FileRef): string {
  try {
    const { dev, ino } =
      typeof file === "number" ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
    if (ino !== 0n) return `${dev}:${ino}`;
  } catch (error) {
    if (systemCode(error) === undefined) throw error;
  }
  return typeof file === "number" ? `descriptor ${file}` : realPath(resolve(file));
}

/** The nearest first. */
export function* firebaseJsonsAbove(folder: string): Generator<string> {
  const source = join(folder, "firebase.json");
  if (existsSync(source)) yield source;
  if (dirname(folder) !== folder) yield* firebaseJsonsAbove(dirname(folder));
}

/** The entries of the nearest firebase.json that names `file`, above it or above the working folder. */
export function findBindings(kind: FileKind, file: FileRef) {
  const path = typeof file === "string" ? resolve(file) : undefined;
  const folders = [...(path ? [dirname(path), dirname(realPath(path))] : []), process.cwd()];
  const wanted = identity(file);
  for (const source of new Set(folders.flatMap((folder) => [...firebaseJsonsAbove(folder)]))) {
    const entries = readFirebaseJson(source).filter((entry) => entry[kind] !== undefined);
    const own = entries.filter((entry) => identity(entry[kind] ?? "") === wanted);
    if (own.length > 0) return { source, own, others: entries.filter((entry) => !own.includes(entry)) };
  }
  return undefined;
}

/** A firebase.json that cannot be read might bind the file, so only a named database goes on without it. */
function readableBindings(runtime: Runtime, kind: FileKind, file: FileRef, flag: string | undefined) {
  try {
    return findBindings(kind, file);
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    if (flag === undefined)
      throw error.with({ hint: "It says which database a file is for. Fix it, or add --database." });
    runtime.notice(`--database was not checked against ${error.message}`);
    return undefined;
  }
}

/**
 * Stops where firebase.json gives `file` to another database than the command is about. `flag` is
 * `--database`. One that has no file of its own, such as a clone, may borrow another's.
 */
export function assertFileIsFor(runtime: Runtime, kind: FileKind, file: FileRef, flag: string | undefined) {
  if (typeof file === "number" && !fstatSync(file).isFile()) return;
  const bindings = readableBindings(runtime, kind, file, flag);
  if (!bindings) return;
  const { source, own, others } = bindings;
  const database = flag ?? DEFAULT_DATABASE;
  const owners = own.map((entry) => (entry.database ? `database ${entry.database}` : "a deploy target"));
  const binding = `${source} binds ${own[0]?.[kind]} to ${owners.join(" and ")}`;
  const goingOn = `${binding}; this command is about database ${database} alone`;
  if (own.some((entry) => entry.database === database)) {
    if (flag === undefined && own.length > 1) runtime.notice(goingOn);
    return;
  }
  const choices = own.map((entry) => shellCommand(["--database", entry.database ?? "ID"])).join(" or ");
  if (flag === undefined)
    throw usageError(`${binding}, and --database is missing`, `Run the same command with ${choices}`);
  const itsOwn = others.find((entry) => entry.database === flag)?.[kind];
  if (itsOwn === undefined) return runtime.notice(goingOn);
  throw usageError(
    `${binding}, and gives database ${flag} another file: ${itsOwn}`,
    `If the user means to cross them, add --ignore-firebase-json. Otherwise use that file, or run the same command with ${choices}`,
  );
}
