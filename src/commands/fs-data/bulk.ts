import { confirmationError, Exit, QuiverError } from "../../base/error.ts";
import { elideToFit, LISTED_RECORD_CHARACTERS } from "../../cli/budget.ts";
import type { Context } from "../../cli/command.ts";
import { type InputOf, option, optionWithDefault, toggle } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import type { Outcome } from "../../firestore/bulk/plan.ts";
import type { BulkWork } from "../../firestore/bulk/run.ts";
import type { Firestore } from "../../firestore/client/connection.ts";
import { withinSizeLimit } from "../../firestore/client/edition.ts";
import { UNIQUE_INDEX_VIOLATION } from "../../firestore/client/unique-index.ts";
import { writeFlags } from "./write-flags.ts";

export const bulkFlags = {
  yes: toggle("Go ahead, once the user has seen what it would touch"),
  resume: toggle("Finish a run of the same command line that was stopped"),
  restart: toggle("Give up such a run, and do everything anew"),
  failed: option("FILE", "Where rows that fail go (default fs-data-failed-….jsonl)", text),
  ...writeFlags,
};

export const mode = optionWithDefault(
  "MODE",
  "create overwrites nothing; set replaces documents and merge changes their fields, and both need --yes",
  oneOf("create", "set", "merge"),
  "create",
);

interface BulkCommand {
  /** The past participle that names the count: `updated`. */
  verb: string;
  needsYes: boolean;
  /** Called where a preview or a run finds no document. */
  onNothing?(): Promise<void>;
}

const ADVICE: Record<string, string> = {
  ALREADY_EXISTS: "To overwrite, ask the user about --mode set or merge.",
  [UNIQUE_INDEX_VIOLATION]:
    "Another document holds a value that must be unique, so change one of the two first.",
};

function failureHint(outcome: Omit<Outcome, "done">, code: string): string {
  const { failed, failedFile, perhapsWritten = 0, perhapsWrittenFile } = outcome;
  return [
    failed > perhapsWritten &&
      `${failedFile} names each that was not written, with its cause. Repeat only those.`,
    perhapsWritten > 0 &&
      `The ${perhapsWritten} in ${perhapsWrittenFile} may have been written: read each before you write it again.`,
    "The others are done.",
    ADVICE[code],
  ]
    .filter(Boolean)
    .join(" ");
}

/** Previews or runs bulk work, and yields its one record. */
export async function* bulk(
  firestore: Firestore,
  unchecked: BulkWork,
  input: InputOf<typeof bulkFlags>,
  context: Context,
  command: BulkCommand,
) {
  const { verb, needsYes, onNothing } = command;
  const work: BulkWork = { ...unchecked, plan: (most) => withinSizeLimit(firestore, unchecked.plan(most)) };
  if (context.dryRun || (needsYes && !input.yes)) {
    const { dryRunBulk, previewBulk } = await import("../../firestore/bulk/preview.ts");
    if (context.dryRun) return await dryRunBulk(firestore, work);
    const { total, sample } = await previewBulk(firestore, work);
    const { project, database } = firestore;
    yield {
      count: total,
      project,
      database,
      sample: sample.map((entry) => elideToFit(entry, LISTED_RECORD_CHARACTERS)),
    };
    const documents = `${total} ${total === 1 ? "document" : "documents"}`;
    if (total > 0)
      throw confirmationError(`${documents} would be ${verb} in database ${database} of project ${project}`);
    return await onNothing?.();
  }

  const { runBulk } = await import("../../firestore/bulk/run.ts");
  const { done, firstFailure, ...outcome } = await runBulk(firestore, work, {
    ...input,
    force: context.force,
  });
  yield { [verb]: done, ...outcome };
  if (done + outcome.failed === 0) await onNothing?.();
  if (!firstFailure) return;
  const { path, error } = firstFailure;
  const were = outcome.perhapsWritten ? "are not known to be" : "were not";
  throw new QuiverError({
    exit: Exit.partial,
    code: "PARTLY_DONE",
    message: `${outcome.failed} of ${done + outcome.failed} documents ${were} ${verb}, such as ${path}: ${error.message}`,
    hint: failureHint(outcome, error.code),
  });
}
