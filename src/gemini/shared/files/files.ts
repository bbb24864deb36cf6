import type { File } from "@google/genai";
import { Exit, notFoundError, QuiverError, usageError } from "../../../base/error.ts";
import { GeminiError } from "../../client/errors.ts";
import type { Gemini } from "../../client/gemini.ts";
import { pages } from "./pages.ts";

/** A file that Google keeps for 48 hours, as the API describes it. */
export interface RemoteFile extends Omit<File, "state"> {
  name: string;
  uri: string;
  state?: string;
}

/** `files/ID`, from an id, a name or the file's URI. */
export function parseFileName(text: string): string {
  const id = text.match(/^(?:(?:https?:\/\/.*\/)?files\/)?([\w-]+)$/)?.[1];
  if (id) return `files/${id}`;
  throw usageError(`${JSON.stringify(text)} is not a file id`, "List the ids with: gen-text files list");
}

export function assertFilesApi({ backend }: Gemini, what = "this"): void {
  if (backend.kind === "gemini") return;
  throw usageError(
    `${what} needs the Files API, which Vertex AI does not have`,
    "Copy the file to Cloud Storage and give its gs:// URI, or use --backend gemini.",
  );
}

/** Google answers 403 for a file or cache that has expired, so as not to tell whether it ever existed. */
export function isGone(error: unknown): boolean {
  if (!(error instanceof GeminiError)) return false;
  const hidden = error.status === "PERMISSION_DENIED" && /may not exist|not found/i.test(error.message);
  return hidden || error.status === "NOT_FOUND";
}

async function onFile<T>(gemini: Gemini, method: string, name: string): Promise<T> {
  assertFilesApi(gemini);
  try {
    return await gemini.free((transport) => transport.json<T>({ method, path: name }));
  } catch (error) {
    if (!isGone(error)) throw error;
    throw notFoundError(`there is no ${name}`, "Files last 48 hours. See what is left: gen-text files list");
  }
}

export function getFile(gemini: Gemini, name: string): Promise<RemoteFile> {
  return onFile(gemini, "GET", name);
}

export async function deleteFile(gemini: Gemini, name: string): Promise<void> {
  await onFile(gemini, "DELETE", name);
}

export function listFiles(gemini: Gemini): AsyncGenerator<RemoteFile> {
  assertFilesApi(gemini);
  return pages<RemoteFile>(gemini, "files", "files");
}

export function processingError({ name, displayName, error }: RemoteFile): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "FILE_FAILED",
    message: `Google could not process ${displayName ?? name}${error?.message ? `: ${error.message}` : ""}`,
    hint: "Check that the file opens, or convert it to a common format such as MP4, MP3 or PDF.",
  });
}

/** What we print of a file. Its URI is left out, since some hosts block a command that passes a URL back. */
export function fileRecord({ name, displayName, mimeType, sizeBytes, state, expirationTime }: RemoteFile) {
  const bytes = sizeBytes === undefined ? undefined : Number(sizeBytes);
  return { id: name, name: displayName, mimeType, bytes, state, expireTime: expirationTime };
}
