import { createHash } from "node:crypto";
import {
  closeSync,
  openSync,
  readSync,
  realpathSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Exit, messageOf, QuiverError, usageError } from "../../base/error.ts";
import { inputChunks, inputName, MIB, STDIN } from "../../base/files/input-file.ts";
import type { Runtime } from "../../state/runtime.ts";
import { PRIVATE_FILE, stateFolder } from "../../state/state-folder.ts";
import { PLANS_FOLDER } from "../bulk/plan.ts";
import { generateId } from "../shared/paths.ts";

/** A larger file takes long enough to hash that a fault at its start should not wait for that. */
const QUICK_TO_HASH = 256 * MIB;
const CHUNK_BYTES = 64 * 1024;
const PIPE_HINT = "Save the input to a file and import that, or import it in parts.";

/** An input that can be read more than once. */
export interface ImportSource {
  /** What to call it in messages. Its extension hints at its format. */
  name: string;
  /** The real path of a regular file or a folder. */
  path?: string;
  /** A folder has no bytes of its own, so `chunks` fails. */
  isFolder?: boolean;
  /** Whether its end is far off, or may never come. */
  isLong: boolean;
  /** Its bytes, from the start. */
  chunks(): AsyncIterable<Buffer>;
  release(): void;
}

/** A pipe, which is copied to the state folder only as far as it has been read. */
class PipeSource implements ImportSource {
  readonly name: string;
  readonly isLong = true;
  private readonly pipe: AsyncIterator<Buffer>;
  private readonly copy: string;
  private readonly descriptor: number;
  private readonly room: number;
  private size = 0;
  private ended = false;
  /** Shared by all readers that wait for more. */
  private copying: Promise<void> | undefined;

  constructor(name: string, pipe: AsyncIterable<Buffer>, { settings }: Runtime) {
    const folder = stateFolder(settings, PLANS_FOLDER);
    const { bavail, bsize } = statfsSync(folder);
    this.name = name;
    this.pipe = pipe[Symbol.asyncIterator]();
    // The plan needs as much again. Some file systems report no figure.
    this.room = (bavail * bsize) / 2 || Number.POSITIVE_INFINITY;
    this.copy = join(folder, `${generateId()}.input`);
    this.descriptor = openSync(this.copy, "wx+", PRIVATE_FILE);
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (let position = 0; position < this.size || !this.ended; ) {
      if (position === this.size) {
        this.copying ??= this.copyMore();
        await this.copying;
        continue;
      }
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - position));
      const length = readSync(this.descriptor, chunk, 0, chunk.length, position);
      if (length === 0) throw new Error(`${this.copy} was cut short`);
      position += length;
      yield chunk.subarray(0, length);
    }
  }

  release(): void {
    this.ended = true;
    this.size = 0;
    closeSync(this.descriptor);
    rmSync(this.copy, { force: true });
  }

  private async copyMore(): Promise<void> {
    const { done, value } = await this.pipe.next();
    this.ended ||= done === true;
    if (!done && !this.ended) {
      if (this.size + value.length > this.room)
        throw usageError("it takes more than half of the free space in the state folder", PIPE_HINT);
      try {
        writeFileSync(this.descriptor, value);
      } catch (error) {
        throw usageError(`it cannot be copied to the state folder: ${messageOf(error)}`, PIPE_HINT);
      }
      this.size += value.length;
    }
    this.copying = undefined;
  }
}

/** A regular file or a folder is read where it is. */
export function openImportSource(file: string, runtime: Runtime): ImportSource {
  const name = inputName(file);
  const opened = inputChunks(file, runtime.signal);
  const stats = file === STDIN ? undefined : statSync(file);
  if (!stats?.isFile() && !stats?.isDirectory()) return new PipeSource(name, opened, runtime);
  const path = realpathSync(file);
  const unread = [opened];
  const chunks = () => unread.pop() ?? inputChunks(path, runtime.signal);
  return {
    name,
    path,
    isFolder: stats.isDirectory(),
    isLong: stats.size > QUICK_TO_HASH,
    chunks,
    release() {},
  };
}

/** A digest that changes when the content does. */
export async function fingerprintOf(source: ImportSource): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of source.chunks()) hash.update(chunk);
  return hash.digest("hex");
}

/** A fault in the content, with the source's name in front. Any other error is returned as it is. */
export function sourceError({ name }: ImportSource, error: unknown): unknown {
  const isInContent =
    error instanceof QuiverError && error.exit === Exit.usage && !error.message.startsWith("cannot read");
  return isInContent ? error.with({ message: `${name}: ${error.message}` }) : error;
}
