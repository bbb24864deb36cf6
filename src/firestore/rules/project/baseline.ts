import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../../base/digest.ts";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { writeOutputFile } from "../../../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import {
  isAbsent,
  PRIVATE_FILE,
  setAsideCommand,
  stateError,
  stateFolder,
  tooNewError,
} from "../../../state/state-folder.ts";
import { firebaseJsonsAbove } from "../../client/firebase-json.ts";
import { rulesDigest } from "./live-rules.ts";
import type { RulesApi } from "./rules-api.ts";

const VERSION = 1;
const FOLDER = "rules";

const stored = z.object({
  version: z.literal(VERSION),
  project: z.string(),
  database: z.string(),
  /** The checkout that it was done from. */
  folder: z.string(),
  action: z.enum(["pull", "release", "rollback", "preview", "attempt"]),
  time: z.string(),
  ruleset: z.string(),
  digest: z.string(),
  /** A ruleset that an attempt may have made live since, without learning so. */
  unconfirmed: z.optional(z.string()),
});

/** What was live when this checkout last pulled or released. */
export type Baseline = z.infer<typeof stored>;

const nameFor = (...parts: string[]) => digest(JSON.stringify(parts)).slice(0, 32);
const databaseFolder = ({ url, project, database }: RulesApi) => nameFor(url, project, database);

/** Two checkouts have a baseline each, so that one does not release over the other's work. */
function checkoutFolder(): string {
  const [firebaseJson] = firebaseJsonsAbove(process.cwd());
  return realpathSync(firebaseJson ? dirname(firebaseJson) : process.cwd());
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw stateError(path, error);
  }
}

function readRecord(path: string): Baseline {
  const json = tryParseJson(reading(path, () => readFileSync(path, "utf8")));
  if (isRecord(json) && typeof json.version === "number" && json.version > VERSION)
    throw tooNewError(path, json.version, VERSION);
  const { data } = stored.safeParse(json);
  if (data) return data;
  throw new QuiverError({
    exit: Exit.failed,
    code: "STATE_DAMAGED",
    message: `${path}, the record of the last pull or release, is damaged`,
    hint: `Read the next preview with care, since edits made elsewhere will not be noticed. Set the record aside: ${setAsideCommand(path)}`,
  });
}

/** This checkout's baseline. One that has none goes by the latest of another on this machine. */
export function readBaseline(api: RulesApi): Baseline | undefined {
  const folder = join(api.runtime.settings.stateDir, FOLDER, databaseFolder(api));
  if (isAbsent(folder)) return undefined;
  const names = reading(folder, () => readdirSync(folder)).filter((name) => /^\w+\.json$/.test(name));
  const own = `${nameFor(checkoutFolder())}.json`;
  const records = (names.includes(own) ? [own] : names).map((name) => readRecord(join(folder, name)));
  return records.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).at(-1);
}

/** Whether someone else has changed the live rules. */
export function hasChangedSince(baseline: Baseline, live: { id: string; content: string }): boolean {
  return baseline.digest !== rulesDigest(live.content) && baseline.unconfirmed !== live.id;
}

/** A failure is only told: a full disk must not stop a rollback, or hide the result of a release. */
export function saveBaseline(
  api: RulesApi,
  action: Baseline["action"],
  live: { id: string; content: string },
  unconfirmed?: string,
) {
  const folder = checkoutFolder();
  const record: Baseline = {
    version: VERSION,
    ...api.target,
    folder,
    action,
    time: new Date().toISOString(),
    ruleset: live.id,
    digest: rulesDigest(live.content),
    unconfirmed,
  };
  try {
    const path = join(
      stateFolder(api.runtime.settings, FOLDER, databaseFolder(api)),
      `${nameFor(folder)}.json`,
    );
    writeOutputFile(path, `${JSON.stringify(record)}\n`, { force: true, mode: PRIVATE_FILE });
  } catch (error) {
    api.runtime.notice(
      `this ${action} was not recorded, so the next release cannot tell it from an edit made elsewhere: ${messageOf(error)}`,
    );
  }
}
