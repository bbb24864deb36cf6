import { Exit, QuiverError } from "../../base/error.ts";
import type { HttpReply } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { type RestRequest, Transport, unreadableReply } from "../client/transport.ts";
import { objectUrl, type StoragePlace, storageEndpoint } from "../shared/files/storage-uri.ts";
import { CHUNK_BYTES, fileSource } from "../shared/files/upload.ts";
import { ROWS_MIME_TYPE } from "./service.ts";

/** The little of Cloud Storage that Vertex AI's batches need, signed as the Vertex AI calls are. */
export class CloudStorage {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly endpoint: string;

  constructor(runtime: Runtime, gemini: Gemini) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.endpoint = storageEndpoint(runtime.settings);
  }

  async upload(path: string, { bucket, name }: StoragePlace): Promise<void> {
    const opened = await this.gemini.free(() =>
      this.send(bucket, {
        path: `${this.endpoint}/upload/storage/v1/b/${bucket}/o`,
        query: { uploadType: "resumable", name },
        body: { contentType: ROWS_MIME_TYPE },
      }),
    );
    const session = opened.headers.get("location");
    if (!session) throw unreadableReply("an upload has no location");
    const { size, read } = fileSource(path, ROWS_MIME_TYPE);
    for (let offset = 0; offset < size; ) {
      this.runtime.progress("uploading the rows", { done: offset, total: size });
      const payload = read(offset, Math.min(CHUNK_BYTES, size - offset));
      const last = offset + payload.length - 1;
      // The second header turns "308, go on" into a 200. Bytes that are sent twice are ignored.
      const headers = { "content-range": `bytes ${offset}-${last}/${size}`, "x-guploader-no-308": "yes" };
      const request = { method: "PUT", path: session, headers, payload };
      const reply = await this.gemini.free(() => this.send(bucket, request));
      const kept = Number(reply.headers.get("range")?.split("-")[1] ?? last);
      if (!(kept >= offset)) throw unreadableReply("an upload does not move on");
      offset = kept + 1;
    }
  }

  /** The names of the objects under a folder, at any depth. */
  async *list({ bucket, name }: StoragePlace): AsyncGenerator<string> {
    let pageToken: string | undefined;
    do {
      const path = `${this.endpoint}/storage/v1/b/${bucket}/o`;
      const request = { path, query: { prefix: `${name}/`, pageToken } };
      const page = await this.explained(bucket, (transport) =>
        transport.json<{ items?: { name: string }[]; nextPageToken?: string }>(request),
      );
      yield* (page.items ?? []).map((item) => item.name);
      pageToken = page.nextPageToken;
    } while (pageToken);
  }

  download(place: StoragePlace): Promise<HttpReply> {
    return this.send(place.bucket, { path: objectUrl(this.endpoint, place) });
  }

  private send(bucket: string, request: RestRequest): Promise<HttpReply> {
    return this.explained(bucket, (transport) => transport.send(request));
  }

  private async explained<T>(bucket: string, call: (transport: Transport) => Promise<T>): Promise<T> {
    try {
      return await call(new Transport(this.runtime, { ...this.gemini.backend, endpoint: this.endpoint }));
    } catch (error) {
      const refused =
        error instanceof QuiverError && (error.code === "PERMISSION_DENIED" || error.exit === Exit.notFound);
      if (!refused) throw error;
      throw error.with({
        hint: `Check that gs://${bucket} exists, and that this identity has roles/storage.objectUser on it.`,
      });
    }
  }
}
