// The part of node:fs that modules on the way to a first request may import.
export {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  read,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  write,
  writeFileSync,
  writeSync,
} from "node:fs";

/** Node has the module loaded before any program starts. */
export function preloadFileSystem(): void {}
