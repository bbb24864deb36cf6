import { Exit, QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/connection.ts";
import { undo } from "../../firestore/undo/undo.ts";
import { writeFlags } from "./write-flags.ts";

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
    const { conflicts, ...outcome } = await undo(await Firestore.open(context, input), input.id, input);
    yield { ...outcome, conflicts: conflicts.length > 0 ? conflicts : undefined };
    if (outcome.skipped === 0) return;
    throw new QuiverError({
      exit: outcome.restored > 0 ? Exit.partial : Exit.conflict,
      code: "CHANGED_SINCE",
      message: `${outcome.skipped} left alone, such as ${conflicts[0]?.path}: ${conflicts[0]?.reason}`,
      hint: "Undo the later writes first (see history), or ask the user and add --force to overwrite what is there now.",
    });
  },
});
