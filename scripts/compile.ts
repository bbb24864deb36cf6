import {
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { digest } from "../src/base/digest.ts";
import { compileWithBun } from "./bun-compile.ts";
import { ROOT, type Skill } from "./skills.ts";

const BUN = join(ROOT, "node_modules", "bun", "bin", "bun.exe");
const WORK = join(ROOT, ".build");

interface Stamp {
  /** Our own files that went into the build. The lockfile stands for the dependencies. */
  inputs: string[];
  hash: string;
}

function hashOf(inputs: string[]): string {
  const files = [...inputs, "package-lock.json"].map((file) => join(ROOT, file));
  return digest(files.map((file) => (existsSync(file) ? digest(readFileSync(file)) : "")).join());
}

function isCurrent(stampPath: string): boolean {
  if (!existsSync(stampPath)) return false;
  const { inputs, hash }: Stamp = JSON.parse(readFileSync(stampPath, "utf8"));
  return hash === hashOf(inputs);
}

/** Renames a real file into place, so that a running copy is never disturbed. A hard link saves the space. */
function place(built: string, destination: string): void {
  const draft = `${built}.draft`;
  try {
    linkSync(built, draft);
  } catch {
    copyFileSync(built, draft);
  }
  mkdirSync(dirname(destination), { recursive: true });
  renameSync(draft, destination);
}

export function executablePath({ executable }: Pick<Skill, "executable">): string {
  return join(ROOT, "bin", process.platform === "win32" ? `${executable}.exe` : executable);
}

/** Writes `bin/<exe>` and `skills/<skill>/bin/<exe>`. Returns false where both were up to date. */
export function compile(skill: Skill): boolean {
  const file = basename(executablePath(skill));
  const destinations = [executablePath(skill), join(ROOT, "skills", skill.name, "bin", file)];
  const stampPath = join(WORK, `${skill.executable}.json`);
  if (destinations.every(existsSync) && isCurrent(stampPath)) return false;

  mkdirSync(WORK, { recursive: true });
  const scratch = mkdtempSync(join(WORK, `${skill.executable}-`));
  try {
    const [built, stamp] = [join(scratch, file), join(scratch, "stamp.json")];
    const bundled = compileWithBun(skill, { bun: BUN, outfile: built });
    const inputs = bundled.filter((input) => !input.includes("node_modules/"));
    for (const destination of destinations) place(built, destination);
    writeFileSync(stamp, JSON.stringify({ inputs, hash: hashOf(inputs) } satisfies Stamp));
    renameSync(stamp, stampPath);
    return true;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
