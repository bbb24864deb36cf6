import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT, type Skill } from "../skills.ts";

const FOLDER = "src/build/bun";

interface BuildOptions {
  outfile: string;
  /** `aot` compiles to machine code, and works only for the platform that builds. */
  mode?: "aot" | "bytecode";
  define?: Record<string, string>;
  /** Another platform, and its Bun runtime. */
  target?: string;
  executablePath?: string;
  /** Make an executable that writes an order file as it runs. */
  recordOrder?: boolean;
}

export interface BunBuild extends BuildOptions {
  /** The Bun that compiles. */
  bun: string;
}

export interface BuildRequest extends BuildOptions {
  entry: string;
  /** Whether the program builds code from strings, and so needs an interpreter. */
  evaluates: boolean;
  order?: string;
}

/** Which of an executable's functions run at its start, so that they can lie together in the file. */
export function orderFile({ executable }: Skill): string {
  return `${FOLDER}/order/${executable}.order`;
}

/** Compiles one executable. Returns the files that it depends on, relative to the project. */
export function compileWithBun(skill: Skill, { bun, mode = "aot", ...options }: BunBuild): string[] {
  const { executable } = skill;
  const order = orderFile(skill);
  const request: BuildRequest = {
    ...options,
    mode,
    entry: `src/commands/${executable}/main.ts`,
    // protobufjs, under Google's Firestore clients, generates its codecs at run time.
    evaluates: executable.startsWith("fs-"),
    order: existsSync(join(ROOT, order)) && !options.recordOrder ? order : undefined,
  };
  const args = ["--no-env-file", "--no-install", `${FOLDER}/bun-build.ts`, JSON.stringify(request)];
  const { status, stdout, stderr, error } = spawnSync(bun, args, { cwd: ROOT, encoding: "utf8" });
  if (status !== 0) throw new Error(`${executable} did not compile:\n${error?.message ?? stdout + stderr}`);
  const ownFiles = readdirSync(join(ROOT, FOLDER)).filter((file) => file.endsWith(".ts"));
  return [...JSON.parse(stdout), order, ...ownFiles.map((file) => `${FOLDER}/${file}`)];
}
