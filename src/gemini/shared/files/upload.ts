import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import { MINUTE, SECOND, sleep } from "../../../base/time.ts";
import type { HttpReply } from "../../../google/http.ts";
import { assertWritable, type Runtime } from "../../../state/runtime.ts";
import type { Gemini } from "../../client/gemini.ts";
import { type Transport, unreadableReply } from "../../client/transport.ts";
import { assertFilesApi, getFile, processingError, type RemoteFile } from "./files.ts";

/** Content that is read piece by piece, so that its size does not matter. */
export interface UploadSource {
  displayName: string;
  mimeType: string;
  size: number;
  read(offset: number, length: number): Uint8Array;
}

/** Every piece but the last must be a multiple of this. */
export const CHUNK_BYTES = 8 * MIB;
const LARGEST_FILE = 2048 * MIB;
const LONGEST_PROCESSING_MS = 30 * MINUTE;
const LONGEST_POLL_MS = 5 * SECOND;

export function fileSource(path: string, mimeType: string, displayName = basename(path)): UploadSource {
  const read = (offset: number, length: number) => {
    const chunk = Buffer.allocUnsafe(length);
    const descriptor = openSync(path, "r");
    try {
      if (readSync(descriptor, chunk, 0, length, offset) === length) return chunk;
    } finally {
      closeSync(descriptor);
    }
    throw usageError(
      `${path} changed while it was being read`,
      "Wait until it is written, and run this again.",
    );
  };
  return { displayName, mimeType, size: statSync(path).size, read };
}

export function bytesSource(bytes: Uint8Array, mimeType: string, displayName: string): UploadSource {
  return { displayName, mimeType, size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) };
}

export function assertUploadable({ displayName, size }: UploadSource): void {
  if (size === 0) throw usageError(`${displayName} is empty`, "Give a file with something in it.");
  if (size > LARGEST_FILE) {
    throw usageError(`${displayName} is larger than the limit of 2 GiB`, "Shorten, split or compress it.");
  }
}

async function startUpload(
  transport: Transport,
  { displayName, mimeType, size }: UploadSource,
): Promise<string> {
  const reply = await transport.send({
    path: `${transport.backend.endpoint}/upload/v1beta/files`,
    headers: {
      "x-goog-upload-protocol": "resumable",
      "x-goog-upload-command": "start",
      "x-goog-upload-header-content-length": String(size),
      "x-goog-upload-header-content-type": mimeType,
    },
    body: { file: { displayName } },
  });
  await reply.text();
  const url = URL.parse(reply.headers.get("x-goog-upload-url") ?? "");
  if (!url) throw unreadableReply("the reply names no upload URL");
  // Behind a proxy the URL still names Google's host. Google's SDK moves it to the endpoint too.
  return `${transport.backend.endpoint}${url.pathname.replace(/^.*(?=\/upload\/)/, "")}${url.search}`;
}

function isRemoteFile(file: unknown): file is RemoteFile {
  return isRecord(file) && typeof file.name === "string" && typeof file.uri === "string";
}

async function finishedFile(reply: HttpReply): Promise<RemoteFile | undefined> {
  const json = tryParseJson(await reply.text());
  return isRecord(json) && isRemoteFile(json.file) ? json.file : undefined;
}

/** Uploads with the resumable protocol: after a failure it asks how much arrived, and goes on from there. */
export async function uploadFile(
  runtime: Runtime,
  gemini: Gemini,
  source: UploadSource,
): Promise<RemoteFile> {
  const { displayName, size } = source;
  assertFilesApi(gemini, `uploading ${displayName}`);
  assertUploadable(source);
  assertWritable(runtime, `uploading ${displayName}`);
  const path = await gemini.free((transport) => startUpload(transport, source));

  /** Undefined while a piece is on its way, and so after one has failed. */
  let received: number | undefined = 0;
  const sendPiece = async (transport: Transport) => {
    if (received === undefined) {
      const state = await transport.send({
        path,
        payload: "",
        headers: { "x-goog-upload-command": "query" },
      });
      const file = await finishedFile(state);
      if (file) return file;
      received = Number(state.headers.get("x-goog-upload-size-received"));
    }
    const offset = received;
    const end = Math.min(size, offset + CHUNK_BYTES);
    runtime.progress(`uploading ${displayName}`, { done: offset, total: size });
    const command = end === size ? "upload, finalize" : "upload";
    const headers = { "x-goog-upload-command": command, "x-goog-upload-offset": String(offset) };
    received = undefined;
    const file = await finishedFile(
      await transport.send({ path, headers, payload: source.read(offset, end - offset) }),
    );
    if (end === size && !file) throw unreadableReply("the upload ended without a file");
    received = end;
    return file;
  };
  for (;;) {
    const file = await gemini.free(sendPiece);
    if (file) return file;
  }
}

/** Video, and some audio, cannot be used until Google has processed it. */
export async function untilActive(
  runtime: Runtime,
  gemini: Gemini,
  uploaded: RemoteFile,
): Promise<RemoteFile> {
  const deadline = Date.now() + LONGEST_PROCESSING_MS;
  let file = uploaded;
  for (let pauseMs = SECOND / 4; file.state === "PROCESSING"; pauseMs *= 2) {
    const message = `Google is still processing ${file.displayName ?? file.name}`;
    if (Date.now() > deadline) {
      const hint = "Run it again later. The file will not be uploaded a second time.";
      throw new QuiverError({ exit: Exit.later, code: "FILE_PROCESSING", message, hint });
    }
    runtime.progress(message);
    await sleep(Math.min(pauseMs, LONGEST_POLL_MS), runtime.signal);
    file = await getFile(gemini, file.name);
  }
  if (file.state === "FAILED") throw processingError(file);
  return file;
}
