import { readFileSync } from "node:fs";
import { isRecord, parseExactJson, printableJson } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { modelName } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { type RestRequest, type Transport, unreadableReply } from "../client/transport.ts";
import { fileSource } from "../shared/files/upload.ts";
import { uploadOnce } from "../shared/files/upload-once.ts";
import { parseJobId } from "../shared/jobs/job-id.ts";
import {
  type BatchJob,
  type BatchService,
  outputLines,
  ROWS_MIME_TYPE,
  type RowOutput,
  type Submission,
  splitDisplayName,
  statusOf,
} from "./service.ts";

interface Output {
  responsesFile?: string;
  inlinedResponses?: { inlinedResponses?: RowOutput[] };
}

interface Operation {
  name?: unknown;
  done?: boolean;
  error?: Record<string, unknown>;
  response?: Output;
  metadata?: {
    displayName?: string;
    model?: string;
    state?: string;
    createTime?: string;
    endTime?: string;
    output?: Output;
    batchStats?: { requestCount?: string; successfulRequestCount?: string; failedRequestCount?: string };
  };
}

/**
 * Google takes 20 MB inline, but then sends all the results twice over in each reply about the job. So
 * many rows, or more than a few pictures, go as a file however short they are.
 */
const INLINE = { bytes: 10e6, rows: 1000, imageRows: 4 };

function inlineRequest(line: string) {
  const row = printableJson(parseExactJson(line));
  return isRecord(row) ? { request: row.request, metadata: { key: row.key } } : row;
}

export class GeminiBatches implements BatchService {
  readonly collection = "batches";
  readonly listField = "operations";
  readonly limits = { rows: 1_000_000, bytes: 2e9 };
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;

  constructor(runtime: Runtime, gemini: Gemini) {
    this.runtime = runtime;
    this.gemini = gemini;
  }

  async prepare(submission: Submission): Promise<RestRequest> {
    const { model, displayName } = submission;
    return {
      path: `${modelName(this.gemini.backend, model)}:batchGenerateContent`,
      body: { batch: { displayName, inputConfig: await this.inputConfig(submission) } },
    };
  }

  read(resource: unknown): BatchJob {
    const { name, done, error, response, metadata = {} }: Operation = isRecord(resource) ? resource : {};
    if (typeof name !== "string") throw unreadableReply("a batch has no name");
    const { requestCount, successfulRequestCount = 0, failedRequestCount = 0 } = metadata.batchStats ?? {};
    const output = metadata.output ?? response;
    const implied = done ? (error ? "failed" : "succeeded") : undefined;
    return {
      id: parseJobId(name),
      status: statusOf(metadata.state ?? implied),
      ...splitDisplayName(metadata.displayName),
      model: metadata.model?.replace(/^models\//, ""),
      rows: requestCount === undefined ? undefined : Number(requestCount),
      succeeded: Number(successfulRequestCount),
      failed: Number(failedRequestCount),
      createTime: metadata.createTime,
      endTime: metadata.endTime,
      error,
      output: output?.responsesFile ?? output?.inlinedResponses?.inlinedResponses,
    };
  }

  /** Straight to the download: a result file's id is longer than `files.get` allows. */
  async *download(transport: Transport, file: string): AsyncGenerator<RowOutput> {
    const { endpoint, apiVersion } = transport.backend;
    const path = `${endpoint}/download/${apiVersion}/${file}:download`;
    yield* outputLines(await transport.send({ path, query: { alt: "media" } }));
  }

  private async inputConfig({ path, sample, rows, bytes, imageRows }: Submission) {
    if (bytes > INLINE.bytes || rows > INLINE.rows || imageRows > INLINE.imageRows) {
      return { fileName: path === undefined ? "files/UPLOAD" : await this.upload(path) };
    }
    const lines = path === undefined ? sample : readFileSync(path, "utf8").trimEnd().split("\n");
    const unseen = rows > lines.length ? [{ $elided: `array, ${rows - lines.length} items` }] : [];
    return { requests: { requests: [...lines.map(inlineRequest), ...unseen] } };
  }

  private async upload(path: string): Promise<string> {
    const source = fileSource(path, ROWS_MIME_TYPE);
    return (await uploadOnce(this.runtime, this.gemini, source)).file.name;
  }
}
