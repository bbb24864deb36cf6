import { existsSync, realpathSync } from "node:fs";
import { Exit, notFoundError, QuiverError } from "../../../base/error.ts";
import { writeOutputFile } from "../../../base/files/output-file.ts";
import { readRulesFile } from "../rules-file.ts";
import { readBaseline, saveBaseline } from "./baseline.ts";
import { type LiveRules, readLiveRules, rulesDigest } from "./live-rules.ts";
import type { RulesApi } from "./rules-api.ts";

export async function requireLiveRules(api: RulesApi): Promise<LiveRules> {
  const live = await readLiveRules(api);
  if (live) return live;
  throw notFoundError(
    `no rules have been released to ${api.place}`,
    `Check --project and --database. To make the first release: ${api.command("release", ["FILE"])}`,
  );
}

/** Writes the live rules to a file. It replaces only what the project still has as a ruleset, unless forced. */
export async function pullRules(api: RulesApi, file: string, force: boolean) {
  const live = await requireLiveRules(api);
  const baseline = readBaseline(api);
  const exists = existsSync(file);
  const local = exists && !force ? rulesDigest(readRulesFile(file).content) : undefined;
  const written = local !== rulesDigest(live.content);
  if (written && local !== undefined && local !== baseline?.digest) {
    throw new QuiverError({
      exit: Exit.conflict,
      code: "LOCAL_EDITS",
      message: `${file} differs from the live rules${baseline ? ` and from those of the last ${baseline.action}` : ""}, so it may hold edits`,
      hint: `Nothing was written. Add --force to lose them, or pull to another file. To compare: ${api.command("diff", [file])}`,
    });
  }
  if (written) writeOutputFile(exists ? realpathSync(file) : file, live.content, { force: exists });
  saveBaseline(api, "pull", live);
  return { ...api.target, file, written, ruleset: live.id, releaseTime: live.releaseTime };
}
