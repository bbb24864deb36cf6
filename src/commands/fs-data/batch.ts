import { within } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { readBatch } from "../../firestore/documents/batch.ts";
import { commit, MOST_WRITES } from "../../firestore/documents/commit.ts";
import { dataReader } from "../../firestore/documents/data-format.ts";
import { dataFlags, writeFlags } from "./write-flags.ts";
import { writtenRecord } from "./written.ts";

export default command({
  summary: "Make several writes, all or nothing",
  details: `Each of up to ${MOST_WRITES} writes is {"op":"create|set|update|delete","path":…,"data":{…}}, as for those commands.
set also takes "merge":true or "mergeFields":[…]. All but create take "ifExists":true or "ifUpdatedAt":TIME.`,
  effect: "write",
  input: { ...dataFlags("An array of writes"), ...writeFlags },
  examples: [
    `batch --data '[{"op":"update","path":"users/ada","data":{"credit":{"$increment":-5}}},{"op":"create","path":"payments","data":{"amount":5}}]'`,
  ],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const writes = within("--data", () =>
      readBatch(input.data, { root: firestore.root, plain: input.plain }, dataReader(input, context.notice)),
    );
    const { results, undo } = await commit(firestore, writes, { command: "batch", noUndo: input.noUndo });
    // An agent's shell tool cuts long output, and 500 paths would hide an id that came last.
    yield {
      undo,
      written: writes.length,
      writes: writes.map((write, index) => writtenRecord(write, results[index] ?? {}, firestore.root)),
    };
  },
});
