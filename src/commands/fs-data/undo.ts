import { Exit, QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { OUTCOME_UNKNOWN } from "../../firestore/bulk/step.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { UNIQUE_INDEX_VIOLATION } from "../../firestore/client/unique-index.ts";
import type { Conflict } from "../../firestore/undo/restore.ts";
import { CHANGE_DAMAGED, undo } from "../../firestore/undo/undo.ts";
import { CHANGED_SINCE } from "../../firestore/undo/undo-run.ts";
import { writeFlags } from "./write-flags.ts";

const HINTS: Record<string, string> = {
  [CHANGED_SINCE]:
    "Undo the later writes first (see history), or ask the user and add --force to overwrite what is there now.",
  [UNIQUE_INDEX_VIOLATION]:
    "Another document holds a value that must be unique. Once that one is changed, run this undo again.",
  [CHANGE_DAMAGED]: "What the journal has lost can come only from a backup, or from get --read-time.",
  [OUTCOME_UNKNOWN]: "Run this undo again: it restores nothing twice.",
};
const OTHER_HINT = "Fix the cause, and run this undo again.";

function fieldsHint(conflicts: Conflict[]): string {
  const ways = conflicts.map(({ fields }) =>
    fields
      ? "add --force to overwrite the named fields too"
      : "use --force without --fields to put back whole documents, losing their later changes",
  );
  return `Undo the later writes first (see history), or ask the user and ${[...new Set(ways)].join(", or ")}.`;
}

export default command({
  summary: "Restore the documents that a write changed, and remove those it created",
  details: `A document that has changed since is left alone: exit 5, or 8 if others were restored.
--fields keeps later changes: it puts back each field that still holds what the write left, and names the others.
An undo prints an undo id of its own. Running it twice is harmless.`,
  effect: "write",
  input: {
    id: argument("ID", "The undo id that the write printed, or one from history", text),
    fields: toggle("Put back only the fields that the write changed, and keep later changes to others"),
    force: toggle("Restore documents that have changed since too; with --fields, only the write's fields"),
    yes: toggle("Accepted and not needed: the id names the documents"),
    ...writeFlags,
  },
  examples: ["undo k3f9a0x2qd", "undo k3f9a0x2qd --fields"],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const { conflicts, causes, fieldsWouldHelp, ...outcome } = await undo(firestore, input.id, input);
    yield { ...outcome, conflicts: conflicts.length > 0 ? conflicts : undefined };
    const [first] = causes;
    if (!first) return;
    const [code, { path, reason }] = first;
    const known = input.fields ? { ...HINTS, [CHANGED_SINCE]: fieldsHint(conflicts) } : HINTS;
    const hints = new Set(causes.keys().map((cause) => known[cause] ?? OTHER_HINT));
    if (fieldsWouldHelp) {
      const byField = firestore.command(["undo", input.id], ["--fields"]);
      hints.add(`To take back only this write and keep the later changes, run: ${byField}`);
    }
    const { restored, partlyRestored, perhapsRestored } = outcome;
    const state = partlyRestored ? "not wholly restored" : "left alone";
    throw new QuiverError({
      exit: restored > 0 || partlyRestored || perhapsRestored ? Exit.partial : Exit.conflict,
      code,
      message: `${outcome.skipped} ${perhapsRestored ? "not known to be restored" : state}, such as ${path}: ${reason}`,
      hint: [...hints].join(" "),
    });
  },
});
