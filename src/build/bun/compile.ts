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
  order?: string[];
}

/**
 * Which of an executable's functions run in its most used command, and which in a write, so that they can
 * lie together in the file. Either may be absent.
 */
export function orderFiles({ executable }: Skill): [main: string, write: string] {
  return [`${FOLDER}/order/${executable}.order`, `${FOLDER}/order/${executable}.write.order`];
}

/** Compiles one executable. Returns the files that it depends on, relative to the project. */
export function compileWithBun(skill: Skill, { bun, mode = "aot", ...options }: BunBuild): string[] {
  const { executable } = skill;
  const orders = orderFiles(skill);
  const recorded = orders.filter((file) => existsSync(join(ROOT, file)));
  const request: BuildRequest = {
    ...options,
    mode,
    entry: `src/commands/${executable}/main.ts`,
    // protobufjs, under Google's Firestore clients, generates its codecs at run time.
    evaluates: executable.startsWith("fs-"),
    order: recorded.length > 0 && !options.recordOrder ? recorded : undefined,
  };
  const args = ["--no-env-file", "--no-install", `${FOLDER}/bun-build.ts`, JSON.stringify(request)];
  const { status, stdout, stderr, error } = spawnSync(bun, args, { cwd: ROOT, encoding: "utf8" });
  if (status !== 0) throw new Error(`${executable} did not compile:\n${error?.message ?? stdout + stderr}`);
  const ownFiles = readdirSync(join(ROOT, FOLDER)).filter((file) => file.endsWith(".ts"));
  return [...JSON.parse(stdout), ...orders, ...ownFiles.map((file) => `${FOLDER}/${file}`)];
}
