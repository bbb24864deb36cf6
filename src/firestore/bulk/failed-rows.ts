import { extname } from "node:path";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { parseExactJson, printableJson } from "../../base/json/json.ts";
import { generateId, pathOf } from "../shared/paths.ts";
import { printFields } from "../shared/values/print.ts";
import { writtenName } from "../shared/wire.ts";
import { type BulkPlan, FailedRow, type Outcome, type PlannedStep, type PlanState } from "./plan.ts";
import { type Failure, OUTCOME_UNKNOWN } from "./step.ts";

export interface FailedFileOptions {
  /** Where to write the rows that failed. */
  failed?: string;
  force?: boolean;
}

/** A failed step in the form that `import` takes. */
export function failedRow({ step, code, message }: Failure<PlannedStep>, root: string) {
  const { write, data, place, before } = step;
  const whole = write.update && !before ? printFields(write.update.fields, root) : undefined;
  const given = data === undefined ? whole : printableJson(parseExactJson(data));
  return { path: pathOf(writtenName(write)), data: given, error: { code, message, place } };
}

/** Plans saved by the first release tell of the doubt in the message of a `CHANGED` row. */
function wasPerhapsWritten({ code, message }: { code: string; message: string }): boolean {
  return code === OUTCOME_UNKNOWN || message.endsWith("perhaps after our write was applied");
}

function writeFiles(plan: BulkPlan, path: string, force: boolean | undefined) {
  const unwritten = new OutputFile(path, { force });
  const extension = extname(path);
  let doubtful: OutputFile | undefined;
  let perhapsWritten: number | undefined;
  let firstFailure: Outcome["firstFailure"];
  for (const row of plan.failedRows()) {
    const failure = FailedRow.parse(JSON.parse(row));
    firstFailure ??= failure;
    if (wasPerhapsWritten(failure.error)) {
      doubtful ??= new OutputFile(
        `${path.slice(0, path.length - extension.length)}.perhaps-written${extension}`,
        { force },
      );
      doubtful.write(`${row}\n`);
      perhapsWritten = (perhapsWritten ?? 0) + 1;
    } else unwritten.write(`${row}\n`);
  }
  doubtful?.commit();
  unwritten.commit();
  return { failedFile: path, perhapsWritten, perhapsWrittenFile: doubtful?.path, firstFailure };
}

/** Writes out a finished run's failures. Those that were perhaps written are not safe to repeat, and go apart. */
export function saveFailedRows(
  plan: BulkPlan,
  { total, undo }: PlanState,
  options: FailedFileOptions,
): Omit<Outcome, "done" | "undo"> {
  const failed = plan.count("failures");
  if (failed === 0) return { failed };
  try {
    const path = options.failed ?? `fs-data-failed-${generateId().slice(0, 6)}.jsonl`;
    return { failed, ...writeFiles(plan, path, options.force) };
  } catch (error) {
    throw new QuiverError({
      exit: Exit.partial,
      code: "PARTLY_DONE",
      message: `${failed} of ${total} documents failed, and their list was not saved: ${messageOf(error)}`,
      hint: "The others are done. For the list, run the same command with --resume --failed FILE.",
      fields: { done: total - failed, failed, undo },
    });
  }
}
