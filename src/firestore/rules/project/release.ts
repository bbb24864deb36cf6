import { basename } from "node:path";
import { DryRun } from "../../../base/dry-run.ts";
import { confirmationError, Exit, notFoundError, QuiverError, usageError } from "../../../base/error.ts";
import { STDIN } from "../../../base/files/input-file.ts";
import { shellCommand } from "../../../base/shell.ts";
import { ApiError } from "../../../google/api-error.ts";
import { Backoff, isTransient, outcomeIsUnknown, unknownOutcome } from "../../../google/retry.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import { readOutline } from "../language/outline.ts";
import { assertCompiled, type RulesFile } from "../rules-file.ts";
import { type Baseline, hasChangedSince, readBaseline, saveBaseline } from "./baseline.ts";
import { contentOf, difference, type LiveRules, readLiveRules } from "./live-rules.ts";
import { idOf, isNotFound, type RulesApi, type Ruleset, type Source } from "./rules-api.ts";
import { databaseOf, isMadeFor } from "./rulesets.ts";

export interface ReleaseOptions {
  yes: boolean;
  /** The live ruleset that the user has seen and agreed to replace, though it was released from elsewhere. */
  replace?: string;
}

/** firebase-tools takes a 429 for the limit on rulesets from this many on. Google documents 2,500. */
const MANY_RULESETS = 1000;

function changedError(message: string, hint: string, live: string | undefined): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "LIVE_RULES_CHANGED",
    message,
    hint,
    fields: { live },
  });
}

/** Stops where the live rules are not those that this checkout last saw. */
function assertLiveIsKnown(
  api: RulesApi,
  live: LiveRules,
  baseline: Baseline | undefined,
  { yes, replace }: ReleaseOptions,
): void {
  if (replace === live.id) return;
  if (replace === undefined && !baseline) {
    api.runtime.notice(
      `nothing has been pulled or released from here, so ruleset ${live.id} may hold edits that only the diff shows`,
    );
    if (!yes) saveBaseline(api, "preview", live);
    return;
  }
  if (replace === undefined && baseline && !hasChangedSince(baseline, live)) return;
  const known =
    replace === undefined
      ? `since the last ${baseline?.action} from here (ruleset ${baseline?.ruleset}, ${baseline?.time})`
      : `from ruleset ${replace}`;
  throw changedError(
    `the live rules of ${api.place} have changed ${known}: ruleset ${live.id} is live`,
    `Nothing was changed. Bring those edits into the file, or have the user agree to lose them. Then run the same command with: ${shellCommand(["--replace", live.id])}`,
    live.id,
  );
}

/** The project's limit on rulesets is a 429 like any other, and no wait lifts it. */
async function explainQuota(api: RulesApi, error: unknown): Promise<never> {
  if (!(error instanceof ApiError) || error.status !== "RESOURCE_EXHAUSTED") throw error;
  const count = (await api.listRulesets().catch(() => undefined))?.length;
  const prune = shellCommand(["fs-rules", "prune", "--project", api.project]);
  const message = `${error.message} (project ${api.project} has ${count ?? "an unknown number of"} rulesets)`;
  if (count === undefined || count < MANY_RULESETS) {
    const hint = `The live rules are unchanged. Try again later. If there are too many rulesets, delete the oldest: ${prune}`;
    throw error.with({ message, hint });
  }
  const hint = `The live rules are unchanged. Make room by deleting the oldest rulesets: ${prune}`;
  throw error.with({ exit: Exit.conflict, code: "RULESET_QUOTA", message, hint, retryable: false });
}

/** Sending it twice costs at worst a ruleset that nothing uses. */
async function upload(api: RulesApi, source: Source, live: LiveRules | undefined): Promise<string> {
  const known = /\/projects\/(\d+)\//.exec(live?.ruleset.attachmentPoint ?? "")?.[1];
  const number = api.database === DEFAULT_DATABASE ? "" : (known ?? (await api.projectNumber()));
  const created = api.repeatable<Ruleset>(api.uploadRequest(source, number));
  return idOf((await created.catch((error: unknown) => explainQuota(api, error))).name);
}

/**
 * Makes ruleset `id` live in place of `previous`. The API has no precondition, so the release is read just
 * before each try. That also settles what became of a try whose reply was lost.
 */
async function switchRelease(api: RulesApi, id: string, previous: string | undefined): Promise<void> {
  let lost: QuiverError | undefined;
  try {
    for (const backoff = new Backoff(api.runtime); ; ) {
      const release = await api.getRelease();
      const current = release && idOf(release.rulesetName);
      if (current === id) return;
      if (current !== previous) {
        throw changedError(
          `someone else released ruleset ${current ?? "(none)"} to ${api.place} just now`,
          `Theirs is live. See what it holds: ${api.command("pull", [STDIN])}`,
          current,
        );
      }
      try {
        await api.once(api.releaseRequest(id, previous === undefined));
        return;
      } catch (error) {
        const overtaken = error instanceof ApiError && error.status === "ALREADY_EXISTS";
        if (error instanceof QuiverError && outcomeIsUnknown(error)) lost = error;
        else if (!isTransient(error) && !overtaken) throw error;
        await backoff.wait(error);
      }
    }
  } catch (error) {
    if (!lost || (error instanceof QuiverError && error.code === "LIVE_RULES_CHANGED")) throw error;
    const hint = `See whether ruleset ${id} is live: ${api.command("history")}`;
    const unknown = unknownOutcome(`the release to ${api.place}`, lost, hint);
    throw unknown.with({ fields: { ruleset: id, rollback: previous } });
  }
}

interface Change {
  action: "release" | "rollback";
  content: string;
  live: LiveRules | undefined;
  /** The id of a ruleset that holds `content`. It is asked for only once every guard has passed. */
  ruleset(): Promise<string>;
}

/** Prints one record: the difference, and with `yes` the ids of what is live and of what was. */
async function* makeLive(api: RulesApi, { action, content, live, ruleset }: Change, options: ReleaseOptions) {
  const { same, ...changes } = difference(live?.content ?? "", content);
  const baseline = readBaseline(api);
  if (live && same) {
    saveBaseline(api, action, live);
    yield { ...api.target, released: false, same, ruleset: live.id };
    return;
  }
  const preview = { ...api.target, released: false, live: live?.id ?? null, ...changes };
  try {
    if (live) assertLiveIsKnown(api, live, baseline, options);
    if (!options.yes) {
      const effect = live ? "replace the live rules of" : "be the first release to";
      throw confirmationError(`this would ${effect} ${api.place}`);
    }
  } catch (error) {
    yield preview;
    throw error;
  }
  const id = await ruleset();
  if (live) saveBaseline(api, "attempt", live, id);
  await switchRelease(api, id, live?.id);
  saveBaseline(api, action, { id, content });
  yield { ...api.target, released: true, ruleset: id, rollback: live?.id ?? null, ...changes };
}

export async function* releaseRules(api: RulesApi, rules: RulesFile, options: ReleaseOptions) {
  const { path, content } = rules;
  const source = { files: [{ name: path === STDIN ? "firestore.rules" : basename(path), content }] };
  if (api.runtime.dryRun) {
    const followedBy = api.releaseRequest("NEW_ID", false);
    throw new DryRun({ ...api.target, ...api.uploadRequest(source, "PROJECT_NUMBER"), followedBy });
  }
  const issues = await api.compile(source);
  assertCompiled(rules, issues);
  for (const { line, column, message } of issues)
    api.runtime.notice(`line ${line}, column ${column}: ${message}`);
  const live = await readLiveRules(api);
  yield* makeLive(
    api,
    { action: "release", content, live, ruleset: () => upload(api, source, live) },
    options,
  );
}

export async function* rollBackRules(api: RulesApi, id: string, options: ReleaseOptions) {
  if (api.runtime.dryRun) throw new DryRun({ ...api.target, ...api.releaseRequest(id, false) });
  const hint = `Take an id from: ${api.command("history")}`;
  const wanted = await api.getRuleset(id).catch((error: unknown) => {
    throw isNotFound(error) ? notFoundError(`project ${api.project} has no ruleset ${id}`, hint) : error;
  });
  const live = await readLiveRules(api);
  const content = contentOf(wanted);
  if (!readOutline(content).services.includes("cloud.firestore"))
    throw usageError(`ruleset ${id} holds no rules for Firestore`, hint);
  // Older tools release to a named database with no attachment point, so its absence proves nothing.
  if (wanted.attachmentPoint && !isMadeFor(api, wanted, live?.ruleset))
    throw usageError(`ruleset ${id} was made for database ${databaseOf(wanted)}, not ${api.database}`, hint);
  if (!isMadeFor(api, wanted, live?.ruleset))
    api.runtime.notice(`ruleset ${id} names no database, so it may have been made for ${DEFAULT_DATABASE}`);
  yield* makeLive(api, { action: "rollback", content, live, ruleset: async () => id }, options);
}
