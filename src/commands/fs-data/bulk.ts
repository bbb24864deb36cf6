import { confirmationError, Exit, QuiverError } from "../../base/error.ts";
import { elideToFit, LISTED_RECORD_CHARACTERS } from "../../cli/budget.ts";
import type { Context } from "../../cli/command.ts";
import { type InputOf, option, optionWithDefault, toggle } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import type { BulkWork } from "../../firestore/bulk/run.ts";
import type { Firestore } from "../../firestore/connection.ts";
import { withinSizeLimit } from "../../firestore/edition.ts";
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

interface Manner {
  /** The past participle that names the count: `updated`. */
  verb: string;
  needsYes: boolean;
  /** Called where a preview or a run finds no document. */
  onNothing?(): Promise<void>;
}

/** Previews or runs bulk work, and yields its one record. */
export async function* bulk(
  firestore: Firestore,
  unchecked: BulkWork,
  input: InputOf<typeof bulkFlags>,
  context: Context,
  manner: Manner,
) {
  const { verb, needsYes, onNothing } = manner;
  const work: BulkWork = { ...unchecked, plan: (most) => withinSizeLimit(firestore, unchecked.plan(most)) };
  if (context.dryRun || (needsYes && !input.yes)) {
    const { dryRunBulk, previewBulk } = await import("../../firestore/bulk/preview.ts");
    if (context.dryRun) return await dryRunBulk(firestore, work);
    const { total, sample } = await previewBulk(firestore, work);
    yield { count: total, sample: sample.map((entry) => elideToFit(entry, LISTED_RECORD_CHARACTERS)) };
    if (total > 0)
      throw confirmationError(`${total} ${total === 1 ? "document" : "documents"} would be ${verb}`);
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
  const advice =
    error.code === "ALREADY_EXISTS" ? " To overwrite, ask the user about --mode set or merge." : "";
  throw new QuiverError({
    exit: Exit.partial,
    code: "PARTLY_DONE",
    message: `${outcome.failed} of ${done + outcome.failed} documents were not ${verb}, such as ${path}: ${error.message}`,
    hint: `${outcome.failedFile} names each with its cause. Repeat only those: the others are done.${advice}`,
  });
}
