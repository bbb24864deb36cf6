import { command } from "../../cli/command.ts";
import { argument, option, toggle } from "../../cli/parameter.ts";
import { duration, integer } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { pathOf } from "../../firestore/shared/paths.ts";
import { printDocument } from "../../firestore/shared/values/print.ts";
import { watch } from "../../firestore/watch/watch.ts";
import { anyPath, databaseFlags } from "./flags.ts";
import { selectionFlags } from "./query-flags.ts";

const DEFAULT_SECONDS = 30;
const DEFAULT_EVENTS = 50;

export default command({
  summary: "Print changes to a document or a query as they happen",
  details: `Events are added, modified and removed. What is there at the start comes first, with "initial":true, and then a notice says that the watch is live.
With neither limit given, it ends after ${DEFAULT_SECONDS} s or ${DEFAULT_EVENTS} events.`,
  effect: "read",
  endless: true,
  input: {
    path: argument("PATH", "A document or a collection", anyPath),
    for: option("DURATION", `How long to watch (default ${DEFAULT_SECONDS}s)`, duration),
    maxEvents: option("N", "End after N events", integer(1)),
    changesOnly: toggle("Leave out what is there at the start"),
    ...selectionFlags,
    ...databaseFlags,
  },
  examples: ["watch orders --where 'status == new' --for 1m", "watch jobs/j1 --changes-only --max-events 1"],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const most = input.maxEvents ?? (input.for === undefined ? DEFAULT_EVENTS : undefined);
    let printed = 0;
    for await (const { event, document, initial, readTime } of watch(
      firestore,
      input,
      input.for ?? DEFAULT_SECONDS * 1000,
    )) {
      if (initial && input.changesOnly) continue;
      const record =
        event === "removed"
          ? { path: pathOf(document.name), readTime }
          : printDocument(document, firestore.root);
      yield { event, ...record, initial: initial || undefined };
      if (++printed !== most) continue;
      if (input.maxEvents === undefined)
        context.notice(`ended after ${most} events; see --changes-only, --max-events and --for`);
      return;
    }
  },
});
