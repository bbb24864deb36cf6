import { usageError } from "../../../base/error.ts";
import { credentialedEndpoint } from "../../../google/http.ts";
import type { Settings } from "../../../state/settings.ts";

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

export function storageEndpoint(settings: Settings): string {
  const custom = settings.find("QUIVER_STORAGE_URL");
  return custom ? credentialedEndpoint(custom) : "https://storage.googleapis.com";
}

/** Where an object's bytes are read. */
export function objectUrl(endpoint: string, { bucket, name }: StoragePlace): string {
  return `${endpoint}/storage/v1/b/${bucket}/o/${encodeURIComponent(name)}?alt=media`;
}
