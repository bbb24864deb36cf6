import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { MIB } from "../../base/files/input-file.ts";
import { fileSource } from "../shared/files/upload.ts";

const APPEND = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | constants.O_NOFOLLOW;

function haveSameBytes(onePath: string, otherPath: string): boolean {
  const [one, other] = [fileSource(onePath, ""), fileSource(otherPath, "")];
  if (one.size !== other.size) return false;
  for (let offset = 0; offset < one.size; offset += MIB) {
    const length = Math.min(MIB, one.size - offset);
    if (Buffer.compare(one.read(offset, length), other.read(offset, length)) !== 0) return false;
  }
  return true;
}

/** A download under way. Unlike an OutputFile's draft it outlasts a failure, so that the next run goes on from it. */
export class PartFile {
  readonly path: string;
  size: number;
  private descriptor: number | undefined;

  constructor(path: string) {
    this.path = path;
    mkdirSync(dirname(path), { recursive: true });
    this.descriptor = openSync(path, APPEND);
    this.size = fstatSync(this.descriptor).size;
  }

  append(bytes: Uint8Array): void {
    this.descriptor ??= openSync(this.path, APPEND);
    writeFileSync(this.descriptor, bytes);
    this.size += bytes.length;
  }

  clear(): void {
    // Windows cannot shorten a file through a handle that appends.
    truncateSync(this.path);
    this.size = 0;
  }

  /** Moves it to `path`. False where another file has that name, and may not be replaced. */
  moveTo(path: string, replace: boolean): boolean {
    if (this.descriptor !== undefined) fsyncSync(this.descriptor);
    this.closeDescriptor();
    const present = statSync(path, { throwIfNoEntry: false });
    if (present && !present.isFile()) return false;
    if (present && replace) renameSync(this.path, path);
    else if (!(present ? haveSameBytes(this.path, path) : this.claim(path))) return false;
    rmSync(this.path, { force: true });
    return true;
  }

  /** What has arrived stays. */
  close(): void {
    this.closeDescriptor();
    if (this.size === 0) rmSync(this.path, { force: true });
  }

  /** A link fails where the name is taken, which a rename does not. Some file systems have no links. */
  private claim(path: string): boolean {
    try {
      linkSync(this.path, path);
    } catch {
      if (existsSync(path)) return false;
      renameSync(this.path, path);
    }
    return true;
  }

  private closeDescriptor(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
