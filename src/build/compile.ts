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
import { dirname, join } from "node:path";
import { digest } from "../base/digest.ts";
import { compileWithBun } from "./bun/compile.ts";
import { compileWithPkg } from "./pkg/compile.ts";
import { executableFile } from "./skill-files.ts";
import { ROOT, type Skill } from "./skills.ts";

export const BUN = join(ROOT, "node_modules", "bun", "bin", "bun.exe");
export const WORK = join(ROOT, ".build");

export const PACKAGERS = {
  bun: (skill: Skill, outfile: string) => compileWithBun(skill, { bun: BUN, outfile }),
  pkg: (skill: Skill, outfile: string) => compileWithPkg(skill, { bun: BUN, outfile }),
};

export type Packager = keyof typeof PACKAGERS;

interface Stamp {
  packager: Packager;
  /** Our own files that went into the build. The lockfile stands for the dependencies. */
  inputs: string[];
  hash: string;
}

function hashOf(inputs: string[]): string {
  const files = [...inputs, "package-lock.json"].map((file) => join(ROOT, file));
  return digest(files.map((file) => (existsSync(file) ? digest(readFileSync(file)) : "")).join());
}

function isCurrent(stampPath: string, wanted: Packager): boolean {
  if (!existsSync(stampPath)) return false;
  const { packager, inputs, hash }: Stamp = JSON.parse(readFileSync(stampPath, "utf8"));
  return packager === wanted && hash === hashOf(inputs);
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

export function executablePath(skill: Pick<Skill, "executable">): string {
  return join(ROOT, "bin", executableFile(skill));
}

/** Writes `bin/<exe>` and `skills/<skill>/bin/<exe>`. Returns false where both were up to date. */
export function compile(skill: Skill, packager: Packager = "bun"): boolean {
  const file = executableFile(skill);
  const destinations = [executablePath(skill), join(ROOT, "skills", skill.name, "bin", file)];
  const stampPath = join(WORK, `${skill.executable}.json`);
  if (destinations.every(existsSync) && isCurrent(stampPath, packager)) return false;

  mkdirSync(WORK, { recursive: true });
  const scratch = mkdtempSync(join(WORK, `${skill.executable}-`));
  try {
    const [built, stamp] = [join(scratch, file), join(scratch, "stamp.json")];
    const bundled = PACKAGERS[packager](skill, built);
    const inputs = bundled.filter((input) => !input.includes("node_modules/"));
    for (const destination of destinations) place(built, destination);
    writeFileSync(stamp, JSON.stringify({ packager, inputs, hash: hashOf(inputs) } satisfies Stamp));
    renameSync(stamp, stampPath);
    return true;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
