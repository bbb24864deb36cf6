import { Exit, QuiverError } from "../../base/error.ts";
import { isRecord } from "../../base/json/json.ts";
import { ApiError } from "../../google/api-error.ts";
import { Backoff, isTransient } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { editionOf } from "../client/edition.ts";
import type { Row } from "../documents/read.ts";
import { decodeCursor, encodeCursor } from "../shared/cursor.ts";
import { parseTimestamp } from "../shared/timestamp.ts";
import type { Fields, Methods } from "../shared/wire.ts";
import type { Pipeline, Stage } from "./stages.ts";

type Reply = Methods["executePipeline"][1];

/** How Standard, and emulators that do not know the method, may refuse it. */
const REFUSALS = /^(FAILED_PRECONDITION|UNIMPLEMENTED|NOT_FOUND|INVALID_ARGUMENT|UNKNOWN)$/;

async function withEditionHint(error: unknown, firestore: Firestore): Promise<unknown> {
  if (!(error instanceof ApiError) || error.namesItsFix || !REFUSALS.test(error.code)) return error;
  const edition = await editionOf(firestore);
  if (edition === "enterprise" || (!edition && !/enterprise/i.test(error.message))) return error;
  const server = firestore.endpoint.emulator ? "this emulator" : `database ${firestore.database}`;
  return error.with({
    exit: Exit.conflict,
    code: "NEEDS_ENTERPRISE",
    message: `pipelines need an Enterprise database, and ${server} refused this one: ${error.message}`,
    hint: "fs-data sql groups and joins on any database. For more than one machine can read, load a managed export (fs-admin export) into BigQuery.",
  });
}

/** A pipeline has no position to go on from, so it is sent again only while no row has come. */
async function* replies(
  firestore: Firestore,
  { stages, knownToRead }: Pipeline,
  readTime: string | undefined,
  options?: Fields,
): AsyncGenerator<Reply> {
  // A stage that Firestore adds later may write. It cannot at a past time, or in a read-only transaction.
  const newTransaction = knownToRead || readTime ? undefined : { readOnly: {} };
  const request = { structuredPipeline: { pipeline: { stages }, options }, readTime, newTransaction };
  let started = false;
  for (const backoff = new Backoff(firestore.runtime); ; ) {
    try {
      for await (const reply of firestore.stream("executePipeline", request)) {
        started ||= Boolean(reply.results?.length);
        yield reply;
      }
      return;
    } catch (error) {
      if (started || !isTransient(error)) throw await withEditionHint(error, firestore);
      await backoff.wait(error);
    }
  }
}

function counted(name: "offset" | "limit", count: number | undefined): Stage[] {
  return count ? [{ name, args: [{ integerValue: String(count) }] }] : [];
}

/** A pipeline's rows. A cursor runs it again at the same instant, past the rows that were printed. */
export async function* runPipeline(
  firestore: Firestore,
  pipeline: Pipeline,
  options: { limit?: number; cursor?: string; readTime?: string },
): AsyncGenerator<Row> {
  const { limit, cursor } = options;
  const { stages } = pipeline;
  const scope = [firestore.root, stages];
  let [seen, readTime] =
    cursor === undefined ? [0, options.readTime] : decodeCursor<[number, string | null]>(cursor, scope);
  if (cursor !== undefined && !stages.some(({ name, options }) => name === "sort" || options?.sort)) {
    firestore.runtime.notice(
      "with no sort stage, pages may repeat or miss rows; --all or --out reads them in one run",
    );
  }
  const last = stages.at(-1);
  const bounded = last?.name === "limit" && Number(last.args[0]?.integerValue) <= (limit ?? 0);
  const paged = [...stages, ...counted("offset", seen), ...counted("limit", bounded ? undefined : limit)];
  const sent = replies(firestore, { ...pipeline, stages: paged }, readTime ?? undefined);
  for await (const { results = [], executionTime } of sent) {
    if (executionTime) readTime ??= parseTimestamp(executionTime);
    for (const document of results) {
      const position = ++seen;
      yield {
        document: { ...document, name: document.name ?? "" },
        cursor: () => encodeCursor([position, readTime], scope),
      };
    }
  }
}

/** The pipeline's plan as Firestore words it, and with `analyze` what running it cost. */
export async function explainPipeline(
  firestore: Firestore,
  pipeline: Pipeline,
  { analyze, readTime }: { analyze: boolean; readTime?: string },
): Promise<unknown> {
  const fields = {
    mode: { stringValue: analyze ? "analyze" : "explain" },
    output_format: { stringValue: "text" },
  };
  let plan: unknown;
  for await (const { explainStats } of replies(firestore, pipeline, readTime, {
    explain_options: { mapValue: { fields } },
  }))
    plan = explainStats?.data ?? plan;
  // It comes as a protobuf `Any`, whose JSON holds a wrapped string under `value`.
  if (plan !== undefined) return isRecord(plan) && typeof plan.value === "string" ? plan.value : plan;
  throw new QuiverError({
    exit: Exit.failed,
    code: "UNIMPLEMENTED",
    message: "the server sent no plan",
    hint: "Try --analyze, which runs the pipeline, or --dry-run to see the request.",
  });
}
