import { isRecord } from "../../base/json/json.ts";
import type { Write } from "../shared/wire.ts";
import type { Change } from "./change.ts";
import type { UndoLog } from "./log.ts";

/** Below this, a page of documents is small whatever each one's size. */
const NOTED_FROM_CHARACTERS = 10_000;

/** A settled change may hold only a digest of what was written, so it notes the size where that is large. */
export function withSize(change: Change, written: Write["update"]): Change & { size?: number } {
  const size = written ? JSON.stringify(written).length : 0;
  return size < NOTED_FROM_CHARACTERS ? change : { ...change, size };
}

/** Roughly the characters that undoing a change must hold. */
export function sizeOf(change: Change & { size?: number }): number {
  return JSON.stringify(change).length + (change.size ?? 0);
}

/** A document's change in an entry. One row that no longer parses costs that document alone. */
export function readChange(log: UndoLog, name: string): Change | "damaged" | undefined {
  try {
    const change = log.find(name);
    if (change === undefined) return undefined;
    if (!isRecord(change) || change.name !== name) return "damaged";
    const whole =
      "after" in change
        ? isRecord(change.after) && Array.isArray(change.edits ?? [])
        : Array.isArray(change.writes);
    return whole && (change.before === undefined || isRecord(change.before)) ? change : "damaged";
  } catch (error) {
    if (error instanceof SyntaxError) return "damaged";
    throw error;
  }
}
