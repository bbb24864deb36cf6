export interface Patch {
  /** The end of a dependency's path. */
  file: RegExp;
  /** Each text must be found, so that an upgrade cannot make a patch silently do nothing. */
  edits: [find: string | RegExp, replacement: string][];
}

/**
 * Edits to dependencies as they are bundled; node_modules stays as it is. Each takes out something that we
 * never call, and that slows every start or hides from `--trim` what the program uses.
 */
export const PATCHES: Patch[] = [
  {
    // Importing node:process opens all three standard streams. The rest serve subcommand executables and help.
    file: /commander[\\/]lib[\\/]command\.js$/,
    edits: [
      ["import process from 'node:process';", ""],
      ["import childProcess from 'node:child_process';", "const childProcess = undefined;"],
      ["import fs from 'node:fs';", "const fs = undefined;"],
      [
        "import { stripVTControlCharacters } from 'node:util';",
        "const stripVTControlCharacters = (text) => text;",
      ],
    ],
  },
  {
    file: /commander[\\/]lib[\\/]help\.js$/,
    edits: [
      [
        "import { stripVTControlCharacters } from 'node:util';",
        "const stripVTControlCharacters = (text) => text;",
      ],
    ],
  },
  {
    // Loading node:crypto takes a tenth of a whole call, and most calls want no more of it than this.
    file: /src[\\/]base[\\/]digest\.ts$/,
    edits: [
      [
        /^[\s\S]+$/,
        'export const digest = (content) => new Bun.CryptoHasher("sha256").update(content).digest("hex");',
      ],
    ],
  },
  {
    // A probe for `new Function`, which only the full zod goes on to use.
    file: /zod[\\/]v4[\\/]core[\\/]util\.js$/,
    edits: [[/const F = Function;\s*new F\(""\);\s*return true;/, "return false;"]],
  },
  {
    // Copying `process` member by member reaches `dlopen` and `getBuiltinModule`.
    file: /google-logging-utils[\\/]build[\\/]src[\\/]logging-utils\.js$/,
    edits: [['const process = __importStar(require("process"));', ""]],
  },
  {
    // It would print proxy headers to stderr wherever DEBUG is set, and it hands `module` around.
    file: /node_modules[\\/]debug[\\/]src[\\/]index\.js$/,
    edits: [[/^[\s\S]+$/, "module.exports = () => () => {};"]],
  },
  {
    // A polyfill for Node 4 that copies the buffer module by computed names.
    file: /safe-buffer[\\/]index\.js$/,
    edits: [[/^[\s\S]+$/, "exports.Buffer = Buffer;"]],
  },
  {
    // The one call in our dependencies that would need Intl.
    file: /gcp-metadata[\\/]build[\\/]src[\\/]index\.js$/,
    edits: [["toLocaleLowerCase()", "toLowerCase()"]],
  },
  {
    file: /base64-js[\\/]index\.js$/,
    edits: [
      ["var Arr = typeof Uint8Array !== 'undefined' ? Uint8Array : Array", ""],
      ["new Arr(", "new Uint8Array("],
    ],
  },
];

export function applyPatch({ edits }: Patch, path: string, source: string): string {
  return edits.reduce((text, [find, replacement]) => {
    const edited = text.replace(find, replacement);
    if (edited === text) throw new Error(`${path} no longer holds ${find}. Mend scripts/tuning/patches.ts.`);
    return edited;
  }, source);
}
