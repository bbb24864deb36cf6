import { type QuiverError, usageError } from "../base/error.ts";
import { isRecord, parseJson } from "../base/json/json.ts";
import { didYouMean } from "../base/nearest.ts";
import { guardMeantBy, guardNamedBy, SETTING_NAMES } from "./setting-names.ts";

const CONFIG_HINT =
  'Fix the config file. It looks like {"version":1,"env":{"GOOGLE_CLOUD_PROJECT":"my-app"}}.';

/** JSON has no comments, so people write them, and turn a setting off, with keys like these. */
const COMMENT_KEY = /^(#|\/\/|\$schema$)/;

export interface Config {
  env: Record<string, unknown>;
  /** A sentence for each key that has no effect. */
  ignored: string[];
}

function ignoredGuardError(place: string[], guard: string): QuiverError {
  return usageError(
    `${JSON.stringify(place.join("."))} looks like the guard ${guard}, but would have no effect`,
    `Nothing was sent. Ask the user to write it as {"version":1,"env":{"${guard}":…}}, or to take it out.`,
  );
}

/** Refuses a guard anywhere in what stands at `place`, where nothing is read. */
function refuseGuards(place: string[], value: unknown): void {
  const key = place.at(-1) ?? "";
  if (COMMENT_KEY.test(key)) return;
  const guard = guardMeantBy(key) ?? (typeof value === "string" ? guardNamedBy(value) : undefined);
  if (guard) throw ignoredGuardError(place, guard);
  if (typeof value !== "object" || value === null) return;
  for (const [inner, item] of Object.entries(value)) refuseGuards([...place, inner], item);
}

/** The file's `env`. It is checked by hand, since loading zod for it would slow the start of every command. */
export function readConfig(text: string): Config {
  const config = parseJson(text);
  const { version = 1, env = {}, ...others } = isRecord(config) ? config : { env: config };
  if (version !== 1) throw usageError("this release reads only version 1", CONFIG_HINT);
  const ignored: string[] = [];
  for (const [key, value] of Object.entries(others)) {
    refuseGuards([key], value);
    if (!COMMENT_KEY.test(key)) ignored.push(`${JSON.stringify(key)} is ignored. Settings go inside "env".`);
  }
  for (const [key, value] of Object.entries(isRecord(env) ? env : {})) {
    if (SETTING_NAMES.includes(key) || COMMENT_KEY.test(key)) continue;
    refuseGuards(["env", key], value);
    const advice = didYouMean(key, SETTING_NAMES) || "It is no setting that this file can hold.";
    ignored.push(`${JSON.stringify(key)} in "env" is ignored. ${advice.trim()}`);
  }
  const isScalar = (value: unknown) => typeof value !== "object";
  if (isRecord(env) && Object.values(env).every(isScalar)) return { env, ignored };
  throw usageError('expected an object whose "env" holds strings, numbers and booleans', CONFIG_HINT);
}
