import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { DamagedStore } from "../../state/damage.ts";
import { pathOf } from "../shared/paths.ts";

const NAMED_DOUBTS = 20;

interface Stop {
  total: number;
  done: number;
  failed: number;
  /** The names of documents that were perhaps written. */
  inDoubt: ReadonlySet<string>;
  undo: string | undefined;
  /** How to finish, unless the error's own hint says all there is. */
  next: string | undefined;
}

/** Tells how far a run of writes had come. It is partly done as soon as one write may have been applied. */
export function stoppedError(
  cause: unknown,
  { total, done, failed, inDoubt, undo, next }: Stop,
): QuiverError {
  const error =
    cause instanceof QuiverError
      ? cause
      : new QuiverError({ exit: Exit.failed, code: "INTERNAL", message: messageOf(cause), hint: "", cause });
  const interrupted = error.exit === Exit.interrupted;
  // The hint of a journal that could not save a batch speaks of that batch alone.
  const origin =
    error.code === "UNDO_UNAVAILABLE" && error.cause instanceof QuiverError ? error.cause : error;
  const fixed = interrupted || (origin instanceof DamagedStore && next !== undefined);
  const perhaps = inDoubt.size > 0 ? `, and ${inDoubt.size} more were perhaps written` : "";
  return error.with({
    exit: done + inDoubt.size > 0 && !interrupted ? Exit.partial : error.exit,
    message: `stopped after ${done} of ${total} documents${perhaps}: ${error.message}`,
    hint: [fixed ? undefined : origin.hint, next].filter(Boolean).join(" "),
    retryable: false,
    fields: {
      ...error.fields,
      done,
      failed,
      perhapsWritten: inDoubt.size,
      perhapsWrittenPaths: perhaps ? [...inDoubt].slice(0, NAMED_DOUBTS).map(pathOf) : undefined,
      undo,
    },
  });
}
