export interface Patch {
  /** Its path in a checkout. */
  file: string;
  edits: [find: string | RegExp, replacement: string][];
}

/** All that commander asks of an EventEmitter while it parses options. */
const SMALL_EMITTER = `class EventEmitter {
  #listeners = new Map();
  on(name, listener) { this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), listener]); return this; }
  emit(name, ...values) { for (const listener of this.#listeners.get(name) ?? []) listener(...values); }
}`;

/**
 * Edits to dependencies as they are bundled; on disk they stay as they are. A patch must pay for itself.
 * To measure one, build `gen-text` with and without it, run the two in turn 100 times, and compare their
 * sizes and the median CPU time of `ask hi --dry-run`. The build and `--trim` need none of them.
 */
export const PATCHES: Patch[] = [
  {
    // A start takes 13% more CPU time without the two patches of commander. Importing node:process opens
    // all three standard streams, and the other imports serve only subcommand executables and help.
    file: "node_modules/commander/lib/command.js",
    edits: [
      ["import process from 'node:process';", ""],
      ["import { EventEmitter } from 'node:events';", SMALL_EMITTER],
      ["import childProcess from 'node:child_process';", "const childProcess = undefined;"],
      ["import fs from 'node:fs';", "const fs = undefined;"],
      [
        "import { stripVTControlCharacters } from 'node:util';",
        "const stripVTControlCharacters = (text) => text;",
      ],
    ],
  },
  {
    file: "node_modules/commander/lib/help.js",
    edits: [
      [
        "import { stripVTControlCharacters } from 'node:util';",
        "const stripVTControlCharacters = (text) => text;",
      ],
    ],
  },
  {
    // Wherever DEBUG is set, https-proxy-agent would print the proxy's URL to stderr, password included.
    // It also saves 0.2 MB.
    file: "node_modules/debug/src/index.js",
    edits: [[/^[\s\S]+$/, "module.exports = () => () => {};"]],
  },
];

/**
 * All of a patch's edits, or none where one no longer fits. An installed package has no lockfile, so it may
 * meet a newer dependency, and must still build. A test holds each patch to the locked versions.
 */
export function applyPatch({ edits }: Patch, source: string): string {
  const fits = edits.every(([find]) => source.replace(find, "") !== source);
  return fits ? edits.reduce((text, [find, replacement]) => text.replace(find, replacement), source) : source;
}
