import { QuiverError } from "../../base/error.ts";
import { ApiError } from "../../google/api-error.ts";
import { isTransient, outcomeIsUnknown, unknownOutcome, withRetries } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { pathOf } from "../shared/paths.ts";
import { type Methods, type Write, writtenName } from "../shared/wire.ts";
import { appliesAtMostOnce, isRepeatable } from "./writes.ts";

/** The caller's writes under stricter preconditions, to be tried once before the writes as they were given. */
export interface TiedTry {
  writes: Write[];
  /** Called before anything else is sent. If it throws, nothing else is. */
  abandon(): void;
}

export interface Sent {
  reply: Methods["commit"][1];
  /** Whether the reply is to the tied try. */
  tied: boolean;
  /** Whether an earlier try may have been applied too. */
  resent: boolean;
}

/** Says in our words which document a refused write was about, and what to do next. */
function explainRefusal(firestore: Firestore, error: unknown, writes: Write[]): unknown {
  const [write] = writes;
  if (!(error instanceof ApiError) || !write) return error;
  if (writes.length > 1)
    return error.with({ message: `no write of the batch was applied: ${error.message}` });
  // A code of its own names a cause other than the precondition, such as a unique index.
  if (error.code !== error.status) return error;
  const path = pathOf(writtenName(write));
  const { exists, updateTime } = write.currentDocument ?? {};
  if (error.status === "ALREADY_EXISTS" && exists === false) {
    return error.with({
      message: `${path} already exists`,
      hint: "Use update to change it, or set to replace it.",
    });
  }
  if (error.status === "NOT_FOUND" && (exists || updateTime)) {
    const hint = write.update ? "Check the path, or use set --merge to create it." : "Check the path.";
    return error.with({ message: `no document at ${path}`, hint });
  }
  if (error.status === "FAILED_PRECONDITION" && updateTime) {
    const hint = `Read it again, and decide anew: ${firestore.command(["get", path])}`;
    return error.with({ message: `${path} is no longer as it was at ${updateTime}`, hint });
  }
  return error;
}

/**
 * Whether a commit that was perhaps applied may be sent again. An update time guards only its own document,
 * since a write that alters no value leaves that time as it was. A document that is created guards them all.
 */
function isResendable(writes: Write[]): boolean {
  const byDocument = [...Map.groupBy(writes, writtenName).values()];
  return (
    byDocument.some((own) => own[0]?.currentDocument?.exists === false && own.at(-1)?.update) ||
    byDocument.every((own) => own.every(isRepeatable) || appliesAtMostOnce(own[0] ?? {}))
  );
}

/** Whether the added preconditions may be why nothing was applied. They also lengthen the request. */
function mayBeDueToTie(error: unknown): boolean {
  return (
    error instanceof ApiError &&
    error.code === error.status &&
    /^(FAILED_PRECONDITION|ALREADY_EXISTS|NOT_FOUND|INVALID_ARGUMENT)$/.test(error.status)
  );
}

/**
 * Sends a commit, and again after a fault only where that cannot apply anything twice. Every try after the
 * first is of `writes` as given, so a busy document costs one request more, and a refusal is the caller's own.
 */
export async function sendCommit(
  firestore: Firestore,
  writes: Write[],
  { undo, tiedTry }: { undo?: string; tiedTry?: TiedTry } = {},
): Promise<Sent> {
  let tries = 0;
  let doubt: QuiverError | undefined;
  const attempt = async (): Promise<Sent> => {
    if (++tries === 1 && tiedTry) {
      try {
        const reply = await firestore.call("commit", { writes: tiedTry.writes });
        return { reply, tied: true, resent: false };
      } catch (error) {
        if (!mayBeDueToTie(error)) throw error;
      }
    }
    tiedTry?.abandon();
    return { reply: await firestore.call("commit", { writes }), tied: false, resent: doubt !== undefined };
  };
  const mayRetry = (error: unknown) => {
    if (error instanceof QuiverError && outcomeIsUnknown(error)) doubt ??= error;
    return isTransient(error) && (!doubt || isResendable(writes));
  };
  try {
    return await withRetries(attempt, mayRetry, firestore.runtime);
  } catch (error) {
    if (!doubt) throw explainRefusal(firestore, error, writes);
    const paths = writes.slice(0, 3).map((write) => pathOf(writtenName(write)));
    const hint = `Look before you repeat it: ${firestore.command(["get", ...paths])}`;
    throw unknownOutcome("the write", doubt, hint).with({ fields: { undo } });
  }
}
