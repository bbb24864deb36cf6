import { DryRun } from "../../base/dry-run.ts";
import { LONGEST_TIMER } from "../../base/time.ts";
import type { Firestore } from "../client/connection.ts";
import { keepingAbsentFields } from "../query/absent-fields.ts";
import { buildQuery } from "../query/build.ts";
import { structuredQuery, withIndexHint } from "../query/run.ts";
import { checkSelection, type Selection } from "../query/selection.ts";
import { isDocumentPath } from "../shared/paths.ts";
import type { DocumentEvent } from "./target-state.ts";

export type WatchEvent = DocumentEvent & { initial: boolean; readTime: string };

/** Changes to a document or a query, for `durationMs`. What is there at the start comes first, as added. */
export async function* watch(
  firestore: Firestore,
  selection: Selection,
  durationMs: number,
): AsyncGenerator<WatchEvent> {
  const { runtime, endpoint } = firestore;
  const { path, limit } = selection;
  checkSelection(selection);
  const query = isDocumentPath(path)
    ? undefined
    : await keepingAbsentFields(firestore, buildQuery({ ...selection, collection: path }, firestore.root));
  const target = query
    ? { query: { parent: firestore.name(query.parent), structuredQuery: structuredQuery(query, limit) } }
    : { documents: { documents: [firestore.name(path)] } };
  if (runtime.dryRun) {
    throw new DryRun({
      method: "POST",
      url: `${endpoint.url}/google.firestore.v1.Firestore/Listen`,
      body: { addTarget: target },
    });
  }

  const { listen } = await import("./listen.ts");
  const ended = new AbortController();
  const end = () => ended.abort();
  // The time counts from when the watch is live. Until then, --timeout and the retries bound it.
  let timer: NodeJS.Timeout | undefined;
  runtime.signal.addEventListener("abort", end);
  try {
    for await (const { events, readTime } of listen(firestore, target, ended.signal)) {
      const initial = timer === undefined;
      timer ??= setTimeout(end, Math.min(durationMs, LONGEST_TIMER));
      for (const event of events) yield { ...event, initial, readTime };
      if (initial) runtime.notice(`watching ${path} from ${readTime}`);
      runtime.progress(`watching ${path}`);
    }
    runtime.signal.throwIfAborted();
  } catch (error) {
    runtime.signal.throwIfAborted();
    throw query ? await withIndexHint(error, firestore, query) : error;
  } finally {
    clearTimeout(timer);
    runtime.signal.removeEventListener("abort", end);
  }
}
