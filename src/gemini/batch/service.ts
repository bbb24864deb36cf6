import type { GenerateContentResponse } from "@google/genai";
import { textLines } from "../../base/files/text-stream.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import type { HttpReply } from "../../google/http.ts";
import { cutOffError } from "../client/sse.ts";
import type { RestRequest, Transport } from "../client/transport.ts";
import { TAG } from "../shared/jobs/job-creator.ts";
import type { Limits, Staged } from "./staging.ts";

/** One row's outcome. Inline results name the row in `metadata`, and files beside the response. */
export interface RowOutput {
  key?: unknown;
  custom_id?: unknown;
  metadata?: { key?: unknown; custom_id?: unknown };
  response?: GenerateContentResponse;
  error?: Record<string, unknown>;
  /** A failure in a file: a google.rpc.Status, or on Vertex AI any text but the empty one. */
  status?: Record<string, unknown> | string;
}

export interface BatchJob {
  id: string;
  /** Google's state in lower case, without its prefix: `pending`, `running`, `succeeded`… */
  status: string;
  name: string | undefined;
  tag: string | undefined;
  model: string | undefined;
  rows: number | undefined;
  succeeded: number;
  failed: number;
  createTime: string | undefined;
  endTime: string | undefined;
  error: Record<string, unknown> | undefined;
  /** The results themselves, or where they are. */
  output: RowOutput[] | string | undefined;
}

/** Checked rows on their way to becoming a job. */
export interface Submission extends Staged {
  model: string;
  tag: string;
  displayName: string;
  /** The file that holds the lines. A dry run has only `sample`. */
  path: string | undefined;
}

/** What differs between the Gemini API and Vertex AI. */
export interface BatchService {
  readonly collection: string;
  /** The field of a listing that holds the jobs. */
  readonly listField: string;
  readonly limits: Limits;
  /** Uploads the rows if they must be, and returns the create. */
  prepare(submission: Submission): Promise<RestRequest>;
  read(resource: unknown): BatchJob;
  download(transport: Transport, location: string): AsyncIterable<RowOutput>;
}

export const ROWS_MIME_TYPE = "application/jsonl";

export function hasEnded({ status }: BatchJob): boolean {
  return /^(succeeded|partially_succeeded|failed|cancelled|expired)$/.test(status);
}

export function statusOf(state: string | undefined): string {
  return state?.replace(/^(BATCH|JOB)_STATE_/, "").toLowerCase() ?? "pending";
}

/** A display name is the user's name for the job, if any, and then our tag. */
export function splitDisplayName(displayName = ""): Pick<BatchJob, "name" | "tag"> {
  return { name: displayName.replace(TAG, "").trim() || undefined, tag: displayName.match(TAG)?.[0] };
}

export async function* outputLines(reply: HttpReply): AsyncGenerator<RowOutput> {
  for await (const { text } of textLines(reply.chunks(), Number.POSITIVE_INFINITY)) {
    const output = tryParseJson(text);
    if (!isRecord(output)) throw cutOffError();
    yield output;
  }
}
