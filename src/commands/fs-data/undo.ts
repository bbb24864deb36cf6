import { Exit, QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { OUTCOME_UNKNOWN } from "../../firestore/bulk/step.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { UNIQUE_INDEX_VIOLATION } from "../../firestore/client/unique-index.ts";
import { CHANGE_DAMAGED, CHANGED_SINCE, undo } from "../../firestore/undo/undo.ts";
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

export default command({
  summary: "Restore the documents that a write changed, and remove those it created",
  details: `A document that has changed since is left alone: exit 5, or 8 if others were restored.
An undo prints an undo id of its own. Running it twice is harmless.`,
  effect: "write",
  input: {
    id: argument("ID", "The undo id that the write printed, or one from history", text),
    force: toggle("Restore documents that have changed since too"),
    yes: toggle("Accepted and not needed: the id names the documents"),
    ...writeFlags,
  },
  examples: ["undo k3f9a0x2qd"],
  async *run(input, context) {
    const { conflicts, causes, ...outcome } = await undo(
      await Firestore.open(context, input),
      input.id,
      input,
    );
    yield { ...outcome, conflicts: conflicts.length > 0 ? conflicts : undefined };
    const [first] = causes;
    if (!first) return;
    const [code, { path, reason }] = first;
    const hints = new Set(causes.keys().map((cause) => HINTS[cause] ?? OTHER_HINT));
    throw new QuiverError({
      exit: outcome.restored > 0 || outcome.perhapsRestored ? Exit.partial : Exit.conflict,
      code,
      message: `${outcome.skipped} ${outcome.perhapsRestored ? "not known to be restored" : "left alone"}, such as ${path}: ${reason}`,
      hint: [...hints].join(" "),
    });
  },
});
