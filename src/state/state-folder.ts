import { basename, join } from "node:path";
import { mkdirSync, statSync } from "#platform/fs.ts";
import { Exit, messageOf, QuiverError, systemCode } from "../base/error.ts";
import { shellCall } from "../base/shell.ts";
import { hostSandbox, type Sandbox } from "./sandbox.ts";
import type { Settings } from "./settings.ts";

export const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

export const STATE_UNAVAILABLE = "STATE_UNAVAILABLE";

export const SET_ASIDE = ".damaged-";

/** A name beside `path` for what it held when it was found damaged. */
export function setAsideName(path: string): string {
  return `${path}${SET_ASIDE}${Date.now()}`;
}

export function isSetAside(path: string): boolean {
  return basename(path).includes(SET_ASIDE);
}

/** For a hint, where it is the user's to decide that a damaged file is given up. */
export function setAsideCommand(path: string): string {
  return shellCall(["mv"], [path, setAsideName(path)], []);
}

/** Whether nothing is there. Unlike `existsSync`, it does not say so of a path that it may not look at. */
export function isAbsent(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false }) === undefined;
  } catch (error) {
    return systemCode(error) === "ENOTDIR";
  }
}

/** The host's sandbox, where that is what kept a state file from being written. */
function refusingSandbox(cause: unknown): Sandbox | undefined {
  const refused =
    /^(EROFS|EACCES|EPERM)$/.test(systemCode(cause) ?? "") ||
    /readonly database|unable to open database file/.test(messageOf(cause));
  return refused ? hostSandbox() : undefined;
}

/** Whether a `stateError` is the doing of the host's sandbox, so that its hint is the only cure to offer. */
export function isSandboxed(error: QuiverError): boolean {
  return refusingSandbox(error.cause) !== undefined;
}

/** The hint never names another folder, which would lack the plans, undo ids, paid jobs and caps of this one. */
export function stateError(path: string, cause: unknown): QuiverError {
  const sandbox = refusingSandbox(cause);
  return new QuiverError({
    exit: Exit.failed,
    code: STATE_UNAVAILABLE,
    message: `cannot keep state in ${path}${sandbox ? ` from ${sandbox.name}` : ""}: ${messageOf(cause)}`,
    hint:
      sandbox?.wayOut ??
      "Free space on that disk, lift any limit on file size, or have the user make that folder writable. " +
        "Keep the folder and its files: they are what stops work from being done twice.",
    cause,
  });
}

/** Makes the state folder, or a folder inside it, for this user alone. Returns its path. */
export function stateFolder(settings: Settings, ...inside: string[]): string {
  const path = join(settings.stateDir, ...inside);
  try {
    mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER });
  } catch (error) {
    const fault = stateError(path, error);
    if (!isAbsent(settings.stateDir) || isSandboxed(fault)) throw fault;
    throw fault.with({
      hint: "Nothing is saved there. Have the user set QUIVER_STATE_DIR for every command, to one writable folder that lasts: an undo id works only with the folder that it was saved in.",
    });
  }
  return path;
}

export function tooNewError(what: string, version: number, newestKnown: number): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "STATE_TOO_NEW",
    message: `${what} has version ${version}, and this release reads up to ${newestKnown}`,
    hint: "A later release wrote it. Upgrade this skill, and leave the file where it is.",
  });
}
