import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { ROOT, type Skill } from "./skills.ts";

const FLAGS = [
  "--compile",
  "--minify",
  // We run inside other people's repositories: a file there must not redirect a key or run code.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
];

const MODES = {
  aot: ["--aot", "--trim", "--trim-locales=en", "--no-compile-function-source"],
  bytecode: ["--bytecode", "--format=esm", "--trim"],
};

export interface BunBuild {
  /** The Bun that compiles. */
  bun: string;
  outfile: string;
  mode?: keyof typeof MODES;
  /** Further flags, such as another platform's target and runtime. */
  flags?: string[];
}

/** Compiles one executable. Returns the files that went into it, relative to the project. */
export function compileWithBun(
  { executable }: Skill,
  { bun, outfile, mode = "aot", flags = [] }: BunBuild,
): string[] {
  const metafile = `${outfile}.meta.json`;
  const entry = `src/commands/${executable}/main.ts`;
  const args = [
    "build",
    entry,
    ...FLAGS,
    ...MODES[mode],
    ...flags,
    `--outfile=${outfile}`,
    `--metafile=${metafile}`,
  ];
  const { status, stdout, stderr, error } = spawnSync(bun, args, { cwd: ROOT, encoding: "utf8" });
  if (status !== 0) throw new Error(`${executable} did not compile:\n${error?.message ?? stdout + stderr}`);
  const { inputs } = JSON.parse(readFileSync(metafile, "utf8"));
  rmSync(metafile);
  return [...Object.keys(inputs), "scripts/bun-compile.ts"];
}
