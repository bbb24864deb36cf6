import { closeSync, fstatSync, openSync, read, readSync } from "#platform/fs.ts";
import { messageOf, type QuiverError, systemCode, usageError, within } from "../error.ts";
import { pause, sleep } from "../time.ts";
import { decodeText } from "./text-encoding.ts";

export const MIB = 1024 * 1024;

/** The path that stands for standard input. */
export const STDIN = "-";

const CHUNK_BYTES = 64 * 1024;
let stdinTaken = false;

export function inputName(path: string): string {
  return path === STDIN ? "standard input" : path;
}

function unreadable(path: string, error: unknown): QuiverError {
  const reasons: Record<string, string> = {
    ENOENT: "no such file",
    EISDIR: "it is a folder",
    EACCES: "permission denied",
  };
  return usageError(
    `cannot read ${inputName(path)}: ${reasons[systemCode(error) ?? ""] ?? messageOf(error)}`,
    "Check the path. A relative one starts from the working folder.",
  );
}

function openInput(path: string): number {
  if (path === STDIN) {
    if (stdinTaken) throw usageError("standard input is asked for twice", "Give one of the inputs as @file.");
    stdinTaken = true;
    return 0;
  }
  try {
    return openSync(path, "r");
  } catch (error) {
    throw unreadable(path, error);
  }
}

function readChunk(path: string, descriptor: number): Buffer {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  for (;;) {
    try {
      return chunk.subarray(0, readSync(descriptor, chunk));
    } catch (error) {
      // A pipe may be non-blocking, and Windows reports its end as an error.
      if (systemCode(error) === "EOF") return chunk.subarray(0, 0);
      if (systemCode(error) !== "EAGAIN") throw unreadable(path, error);
      pause(5);
    }
  }
}

/** A file, or standard input for `-`, piece by piece. Input past `maxBytes` is refused as soon as known. */
export function* readChunks(path: string, maxBytes = Number.POSITIVE_INFINITY): Generator<Buffer> {
  const descriptor = openInput(path);
  try {
    const size = fstatSync(descriptor).size;
    for (let total = 0; ; ) {
      const chunk = readChunk(path, descriptor);
      total += chunk.length;
      if (Math.max(size, total) > maxBytes) {
        const limit = maxBytes >= MIB ? `${Math.round(maxBytes / MIB)} MiB` : `${maxBytes} bytes`;
        throw usageError(`${inputName(path)} is larger than the limit of ${limit}`, "Give a smaller input.");
      }
      if (chunk.length === 0) return;
      yield chunk;
    }
  } finally {
    if (path !== STDIN) closeSync(descriptor);
  }
}

async function readInBackground(path: string, descriptor: number, buffer: Buffer): Promise<number> {
  for (;;) {
    const { promise, resolve, reject } = Promise.withResolvers<number>();
    read(descriptor, buffer, 0, buffer.length, null, (error, n) => (error ? reject(error) : resolve(n)));
    try {
      return await promise;
    } catch (error) {
      if (systemCode(error) === "EOF") return 0;
      if (systemCode(error) !== "EAGAIN") throw unreadable(path, error);
      await sleep(5);
    }
  }
}

/** Like `readChunks`, but other work goes on while a pipe is silent. A bad path fails before the first read. */
export function streamChunks(path: string): AsyncIterable<Buffer> {
  const descriptor = openInput(path);
  return (async function* () {
    try {
      for (const buffer = Buffer.allocUnsafe(CHUNK_BYTES); ; ) {
        const length = await readInBackground(path, descriptor, buffer);
        if (length === 0) return;
        yield Buffer.from(buffer.subarray(0, length));
      }
    } finally {
      if (path !== STDIN) closeSync(descriptor);
    }
  })();
}

async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  signal.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const abort = () => reject(signal.reason);
  signal.addEventListener("abort", abort);
  work.then(resolve, reject);
  return promise.finally(() => signal.removeEventListener("abort", abort));
}

/** Like `streamChunks`, but it stops at Ctrl-C, even while a pipe is silent. */
export function inputChunks(path: string, signal: AbortSignal): AsyncGenerator<Buffer> {
  const chunks = streamChunks(path)[Symbol.asyncIterator]();
  return (async function* () {
    try {
      for (;;) {
        const { done, value } = await unlessAborted(chunks.next(), signal);
        if (done) return;
        yield value;
      }
    } finally {
      if (!signal.aborted) await chunks.return?.();
    }
  })();
}

export function readBytes(path: string, maxBytes: number): Buffer {
  return Buffer.concat([...readChunks(path, maxBytes)]);
}

/** A whole text file in UTF-8 or UTF-16, without its byte-order mark. */
export function readText(path: string, maxBytes: number): string {
  const bytes = readBytes(path, maxBytes);
  return within(inputName(path), () => decodeText(bytes));
}
