import { usageError } from "../../base/error.ts";
import { isRecord } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { vertexModel } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { type RestRequest, type Transport, unreadableReply } from "../client/transport.ts";
import { inside, parseStorageUri, storageUri } from "../shared/files/storage-uri.ts";
import { parseJobId } from "../shared/jobs/job-id.ts";
import { CloudStorage } from "./cloud-storage.ts";
import {
  type BatchJob,
  type BatchService,
  outputLines,
  type RowOutput,
  type Submission,
  splitDisplayName,
  statusOf,
} from "./service.ts";

interface PredictionJob {
  name?: unknown;
  displayName?: string;
  model?: string;
  state?: string;
  createTime?: string;
  endTime?: string;
  error?: Record<string, unknown>;
  completionStats?: { successfulCount?: string; failedCount?: string; incompleteCount?: string };
  outputInfo?: { gcsOutputDirectory?: string };
}

/** Vertex AI takes no rows inline and has no Files API: rows and results pass through a bucket. */
export class VertexBatches implements BatchService {
  readonly collection = "batchPredictionJobs";
  readonly listField = "batchPredictionJobs";
  readonly limits = { rows: 200_000, bytes: 1e9 };
  private readonly storage: CloudStorage;
  private readonly bucket: string | undefined;

  constructor(runtime: Runtime, gemini: Gemini, bucket: string | undefined) {
    if (!gemini.backend.project) {
      throw usageError(
        "Vertex AI runs batches in a project, and an API key alone names none",
        "Give --project and sign in with gcloud, or use --backend gemini.",
      );
    }
    this.storage = new CloudStorage(runtime, gemini);
    this.bucket = bucket ?? runtime.settings.get("QUIVER_BATCH_BUCKET");
  }

  async prepare({ model, tag, displayName, path }: Submission): Promise<RestRequest> {
    if (this.bucket === undefined) {
      throw usageError(
        "on Vertex AI a batch's rows and results go through Cloud Storage, and no bucket is named",
        "Add --bucket gs://BUCKET/FOLDER or set QUIVER_BATCH_BUCKET. With --backend gemini no bucket is needed.",
      );
    }
    const folder = inside(parseStorageUri(this.bucket), tag);
    const input = inside(folder, "input.jsonl");
    if (path !== undefined) await this.storage.upload(path, input);
    return {
      path: this.collection,
      body: {
        displayName,
        model: vertexModel(model),
        inputConfig: { instancesFormat: "jsonl", gcsSource: { uris: [storageUri(input)] } },
        outputConfig: {
          predictionsFormat: "jsonl",
          gcsDestination: { outputUriPrefix: storageUri(inside(folder, "output")) },
        },
      },
    };
  }

  read(resource: unknown): BatchJob {
    const job: PredictionJob = isRecord(resource) ? resource : {};
    if (typeof job.name !== "string") throw unreadableReply("a batch has no name");
    const { successfulCount = 0, failedCount = 0, incompleteCount = 0 } = job.completionStats ?? {};
    const [succeeded, failed, left] = [Number(successfulCount), Number(failedCount), Number(incompleteCount)];
    return {
      id: parseJobId(job.name),
      status: statusOf(job.state),
      ...splitDisplayName(job.displayName),
      model: job.model?.replace(/^.*publishers\/google\/models\//, ""),
      // -1 rows are left where Vertex AI has not counted them.
      rows: job.completionStats && left >= 0 ? succeeded + failed + left : undefined,
      succeeded,
      failed,
      createTime: job.createTime,
      endTime: job.endTime,
      error: job.error,
      output: job.outputInfo?.gcsOutputDirectory,
    };
  }

  async *download(_link: Transport, directory: string): AsyncGenerator<RowOutput> {
    const folder = parseStorageUri(directory);
    const files = (await Array.fromAsync(this.storage.list(folder))).filter((name) =>
      name.endsWith(".jsonl"),
    );
    // Rows are exported to a subfolder as the job runs. They count only where no final file was written.
    const finals = files.filter((name) => !name.slice(folder.name.length + 1).includes("/"));
    for (const name of finals.length > 0 ? finals : files) {
      yield* outputLines(await this.storage.download({ ...folder, name }));
    }
  }
}
