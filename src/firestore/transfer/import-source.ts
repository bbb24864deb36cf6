import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, openSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inputName, STDIN, streamChunks } from "../../base/input-file.ts";
import type { Runtime } from "../../state/runtime.ts";
import { PRIVATE_FILE, stateFolder } from "../../state/state-folder.ts";
import { JOBS_FOLDER } from "../bulk/job.ts";
import { generateId } from "../paths.ts";

/** An input that can be read more than once. */
export interface ImportSource {
  /** What to call it in messages. Its extension hints at its format. */
  name: string;
  path: string;
  /** The same for the same input in a later run. */
  identity: string;
  /** Changes when the content does. */
  fingerprint: string;
  release(): void;
}

/** Stops at Ctrl-C, even while a pipe is silent. */
async function readThrough(
  chunks: AsyncIterable<Buffer>,
  signal: AbortSignal,
  take: (chunk: Buffer) => void,
) {
  const read = async () => {
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      take(chunk);
    }
  };
  await Promise.race([read(), once(signal, "abort")]);
  signal.throwIfAborted();
}

/** A regular file is read where it is. A pipe is copied to the state folder first. */
export async function openImportSource(file: string, { settings, signal }: Runtime): Promise<ImportSource> {
  const chunks = streamChunks(file);
  const isFile = file !== STDIN && statSync(file).isFile();
  const path = isFile
    ? realpathSync(file)
    : join(stateFolder(settings, JOBS_FOLDER), `${generateId()}.input`);
  const copy = isFile ? undefined : openSync(path, "wx", PRIVATE_FILE);
  const release = () => (isFile ? undefined : rmSync(path, { force: true }));
  const hash = createHash("sha256");
  try {
    await readThrough(chunks, signal, (chunk) => {
      hash.update(chunk);
      if (copy !== undefined) writeFileSync(copy, chunk);
    });
  } catch (error) {
    release();
    throw error;
  } finally {
    if (copy !== undefined) closeSync(copy);
  }
  const fingerprint = hash.digest("hex");
  return { name: inputName(file), path, identity: isFile ? path : fingerprint, fingerprint, release };
}
