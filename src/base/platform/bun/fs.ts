// Loading node:fs takes a twelfth of a short call, so it waits for the first use, or for an idle moment.
import type * as Fs from "node:fs";

declare const require: (name: "node:fs") => typeof Fs;
declare const Bun: { file(path: string): { lastModified: number } };

/** What Bun gives as the time of a file that it cannot find. */
const NO_TIME = 2 ** 52 - 1;

const load = () => require("node:fs");

function deferred<F extends (...values: never[]) => unknown>(find: () => F): F;
function deferred(find: () => (...values: never[]) => unknown) {
  return (...values: never[]) => find()(...values);
}

/** Loads the module while the process waits for its first reply. */
export function preloadFileSystem(): void {
  setImmediate(load);
}

/** Most of the files that are looked for at the start are absent, and Bun can tell that by itself. */
export function existsSync(path: string): boolean {
  try {
    if (Bun.file(path).lastModified === NO_TIME) return false;
  } catch {
    // It refuses a path that is too long, or that holds a zero byte.
  }
  return load().existsSync(path);
}

export const closeSync = deferred(() => load().closeSync);
export const fstatSync = deferred(() => load().fstatSync);
export const fsyncSync = deferred(() => load().fsyncSync);
export const linkSync = deferred(() => load().linkSync);
export const mkdirSync = deferred(() => load().mkdirSync);
export const openSync = deferred(() => load().openSync);
export const read = deferred(() => load().read);
export const readFileSync = deferred(() => load().readFileSync);
export const readSync = deferred(() => load().readSync);
export const renameSync = deferred(() => load().renameSync);
export const rmSync = deferred(() => load().rmSync);
export const statSync = deferred(() => load().statSync);
export const write = deferred(() => load().write);
export const writeFileSync = deferred(() => load().writeFileSync);
export const writeSync = deferred(() => load().writeSync);
