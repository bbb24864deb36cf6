import { confirmationError } from "../../../base/error.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import { idOf, isNotFound, type RulesApi, type Ruleset } from "./rules-api.ts";

/** The database that a ruleset was made for. One with no attachment point is for the default. */
export function databaseOf({ attachmentPoint }: Ruleset): string {
  return attachmentPoint ? idOf(attachmentPoint) : DEFAULT_DATABASE;
}

/** The service may name a database by its uid, so the live ruleset shows how this one is spelled. */
export function isMadeFor(api: RulesApi, ruleset: Ruleset, live: Ruleset | undefined): boolean {
  const spelled = live?.attachmentPoint;
  return databaseOf(ruleset) === api.database || (Boolean(spelled) && ruleset.attachmentPoint === spelled);
}

/** A database's rulesets, the newest first. The service does not record which of them were ever live. */
export async function* rulesetHistory(api: RulesApi) {
  const release = await api.getRelease();
  const liveId = release && idOf(release.rulesetName);
  const live = liveId === undefined ? undefined : await api.getRuleset(liveId);
  const named = api.database !== DEFAULT_DATABASE;
  for (const listed of await api.listRulesets()) {
    const id = idOf(listed.name);
    // A listing is documented to hold only metadata, which may not say what a ruleset is for.
    const ruleset =
      !listed.metadata || (named && !listed.attachmentPoint) ? await api.getRuleset(id) : listed;
    const { createTime, metadata } = ruleset;
    if (id === liveId) yield { ruleset: id, createTime, live: true, releaseTime: release?.updateTime };
    else if ((metadata?.services?.includes("cloud.firestore") ?? true) && isMadeFor(api, ruleset, live))
      yield { ruleset: id, createTime };
  }
}

/** Deletes the project's oldest rulesets that no release uses, of whichever service. */
export async function* pruneRulesets(api: RulesApi, count: number, yes: boolean) {
  const rulesets = await api.listRulesets();
  const released = new Set((await api.listReleases()).map(({ rulesetName }) => idOf(rulesetName)));
  const oldest = rulesets
    .filter(({ name }) => !released.has(idOf(name)))
    .reverse()
    .slice(0, count);
  if (oldest.length === 0) api.runtime.notice(`project ${api.project} has no ruleset that is not live`);
  for (const { name, createTime, metadata } of oldest) {
    // A delete that was sent again after a lost reply finds nothing.
    if (yes) await api.deleteRuleset(idOf(name)).catch((error) => isNotFound(error) || Promise.reject(error));
    yield { ruleset: idOf(name), createTime, services: metadata?.services, deleted: yes };
  }
  if (yes || oldest.length === 0) return;
  throw confirmationError(
    `this would delete ${oldest.length} of the ${rulesets.length} rulesets of project ${api.project}, and no rollback could return to them`,
  );
}
