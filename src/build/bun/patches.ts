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
 * Edits to files as they are bundled; on disk they stay as they are. Each takes out something that we
 * never call, and that slows every start or hides from `--trim` what the program uses.
 */
export const PATCHES: Patch[] = [
  {
    // Importing node:process opens all three standard streams. The rest serve subcommand executables and help.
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
    // A probe for `new Function`, which only the full zod goes on to use.
    file: "node_modules/zod/v4/core/util.js",
    edits: [[/const F = Function;\s*new F\(""\);\s*return true;/, "return false;"]],
  },
  {
    // Copying `process` member by member reaches `dlopen` and `getBuiltinModule`.
    file: "node_modules/google-logging-utils/build/src/logging-utils.js",
    edits: [['const process = __importStar(require("process"));', ""]],
  },
  {
    // It would print proxy headers to stderr wherever DEBUG is set, and it hands `module` around.
    file: "node_modules/debug/src/index.js",
    edits: [[/^[\s\S]+$/, "module.exports = () => () => {};"]],
  },
  {
    // A polyfill for Node 4 that copies the buffer module by computed names.
    file: "node_modules/safe-buffer/index.js",
    edits: [[/^[\s\S]+$/, "exports.Buffer = Buffer;"]],
  },
  {
    // The one call in our dependencies that would need Intl.
    file: "node_modules/gcp-metadata/build/src/index.js",
    edits: [["toLocaleLowerCase()", "toLowerCase()"]],
  },
  {
    file: "node_modules/base64-js/index.js",
    edits: [
      ["var Arr = typeof Uint8Array !== 'undefined' ? Uint8Array : Array", ""],
      ["new Arr(", "new Uint8Array("],
    ],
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
