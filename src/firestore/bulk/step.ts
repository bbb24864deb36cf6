import type { Document, Write } from "../shared/wire.ts";

/** One document's write in a bulk run. With no precondition, it overwrites whatever is there. */
export interface Step {
  write: Write;
  /** The document that an `updateTime` precondition refers to. */
  before?: Document;
  /** Why a half of a move is not to be sent, where planning has found that already. */
  refusal?: { code: string; message: string };
}

export const DESTINATION_EXISTS = "DESTINATION_EXISTS";

/** The code of a step that may have been applied. A step that fails with any other was not. */
export const OUTCOME_UNKNOWN = "OUTCOME_UNKNOWN";

export interface Failure<S extends Step = Step> {
  step: S;
  code: string;
  message: string;
}

/** Sends the steps of a run, and counts what became of them. */
export interface StepWriter<S extends Step> {
  readonly written: number;
  readonly refused: number;
  readonly inDoubt: Set<string>;
  /** Returns the steps that failed. It throws where the run cannot go on. */
  write(steps: readonly S[]): Promise<Failure<S>[]>;
}

/** Ties a write to the document as it was read: it applies to that version, or to none. */
export function guarded(write: Write, before: Document | undefined): Step {
  const currentDocument = before ? { updateTime: before.updateTime } : { exists: false };
  return { write: { ...write, currentDocument }, before };
}
