import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { credentialedEndpoint, type HttpReply } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { type RestRequest, Transport, unreadableReply } from "../client/transport.ts";
import { CHUNK_BYTES, fileSource } from "../shared/files/upload.ts";
import { ROWS_MIME_TYPE } from "./service.ts";

export interface StoragePlace {
  bucket: string;
  /** An object's name, or a folder's without the final slash. */
  name: string;
}

export function parseStorageUri(text: string): StoragePlace {
  const [, bucket, name = ""] = /^(?:gs:\/\/)?([a-z0-9][a-z0-9._-]+)(?:\/(.*?))?\/*$/.exec(text) ?? [];
  if (bucket) return { bucket, name };
  throw usageError(
    `${JSON.stringify(text)} is not a Cloud Storage folder`,
    "Write it like gs://bucket/path.",
  );
}

export function inside({ bucket, name }: StoragePlace, path: string): StoragePlace {
  return { bucket, name: name ? `${name}/${path}` : path };
}

export const storageUri = ({ bucket, name }: StoragePlace) => `gs://${bucket}/${name}`;

/** The little of Cloud Storage that Vertex AI's batches need, signed as the Vertex AI calls are. */
export class CloudStorage {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly endpoint: string;

  constructor(runtime: Runtime, gemini: Gemini) {
    const custom = runtime.settings.find("QUIVER_STORAGE_URL");
    this.runtime = runtime;
    this.gemini = gemini;
    this.endpoint = custom ? credentialedEndpoint(custom) : "https://storage.googleapis.com";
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

  download({ bucket, name }: StoragePlace): Promise<HttpReply> {
    const path = `${this.endpoint}/storage/v1/b/${bucket}/o/${encodeURIComponent(name)}`;
    return this.send(bucket, { path, query: { alt: "media" } });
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
