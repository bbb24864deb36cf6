import type { Firestore } from "../client/connection.ts";
import type { ReadResult } from "../documents/read.ts";
import { type Change, changeBetween, isResultOf, settled } from "./change.ts";
import type { UndoLog } from "./log.ts";
import { readChange } from "./saved-change.ts";
import { settle } from "./settle.ts";

/** Two changes that one commit made, as the halves of a move are. Both were applied, or neither. */
export type Pair = [Change, Change];

export function paired([one, other]: Pair): Pair {
  return [
    { ...one, partner: other.name },
    { ...other, partner: one.name },
  ];
}

/** A change with its partner. Undefined where it has none, or the partner's row is lost. */
export function pairOf(log: UndoLog, change: Change): Pair | undefined {
  const other = change.partner === undefined ? undefined : readChange(log, change.partner);
  return other && other !== "damaged" ? [change, other] : undefined;
}

/** Whether a read shows that an unconfirmed pair has not been applied: a document that it replaces is still there. */
export function isUnapplied(pair: Pair, { found }: ReadResult): boolean {
  return pair.some((change) => {
    const [{ before }, current] = [change, found.get(change.name)];
    if ("after" in change || !before || !current) return false;
    const time = change.writes[0]?.delete ? "createTime" : "updateTime";
    return current[time] === before[time];
  });
}

/** Settles a pair whose reply was lost, by the half that leaves a document and so a time. Else returns it as it is. */
export async function settlePair(
  firestore: Firestore,
  pair: Pair,
  since: string,
  now: ReadResult,
): Promise<Pair> {
  const [one, other] = pair;
  if ("after" in one || "after" in other || isUnapplied(pair, now)) return pair;
  const [lead, rest] = one.writes[0]?.update ? [one, other] : [other, one];
  const current = now.found.get(lead.name);
  const proved = isResultOf(current, lead.before, lead.writes, since)
    ? changeBetween(lead.name, lead.before, current)
    : await settle(firestore, { ...lead, tied: true }, since, now);
  if (!("after" in proved) || proved.after.updateTime === lead.before?.updateTime) return pair;
  const following = settled(rest, [{ updateTime: proved.after.updateTime }]);
  return paired(lead === one ? [proved, following] : [following, proved]);
}
