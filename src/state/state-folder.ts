import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Exit, messageOf, QuiverError } from "../base/error.ts";
import type { Settings } from "./settings.ts";

export const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

export const STATE_UNAVAILABLE = "STATE_UNAVAILABLE";

export function stateError(path: string, cause: unknown): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: STATE_UNAVAILABLE,
    message: `cannot keep state in ${path}: ${messageOf(cause)}`,
    hint: "Set QUIVER_STATE_DIR to a writable folder with free space.",
    cause,
  });
}

/** Makes the state folder, or a folder inside it, for this user alone. Returns its path. */
export function stateFolder(settings: Settings, ...inside: string[]): string {
  const path = join(settings.stateDir, ...inside);
  try {
    mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER });
  } catch (error) {
    throw stateError(path, error);
  }
  return path;
}
