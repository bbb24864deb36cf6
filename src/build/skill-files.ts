import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, type Skill } from "./skills.ts";

/** A link from a skill into its checkout. Gemini CLI makes it absolute in a copy, and `setup` follows it. */
export const CHECKOUT_LINK = { path: "scripts/checkout", target: "../../../package.json" };

/** In a released skill: a comment, the version, and the URL of the release's files, a line each. */
export const RELEASE_FILE = "scripts/release";

export function executableFile(
  { executable }: Pick<Skill, "executable">,
  platform = process.platform,
): string {
  return platform === "win32" ? `${executable}.exe` : executable;
}

/** Every file below a folder, relative to it and with forward slashes. Links are not followed. */
export function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) =>
      entry.isDirectory()
        ? filesUnder(join(folder, entry.name)).map((file) => `${entry.name}/${file}`)
        : entry.name,
    )
    .sort();
}

export function sourceFolder({ name }: Skill): string {
  return join(ROOT, "skills", name);
}

/** The files of a skill that are the same on every machine. */
export function skillPages(folder: string): string[] {
  return filesUnder(folder).filter((file) => !file.startsWith("bin/") && file !== CHECKOUT_LINK.path);
}

/** Copies all of a skill but its executable, and leaves an empty `bin` for that. */
export function copySkillPages(skill: Skill, destination: string): void {
  const source = sourceFolder(skill);
  mkdirSync(join(destination, "bin"), { recursive: true });
  for (const file of skillPages(source)) {
    mkdirSync(dirname(join(destination, file)), { recursive: true });
    copyFileSync(join(source, file), join(destination, file));
  }
}

/** Throws unless an executable starts, states `version`, and can load every one of its commands. */
export function assertStarts(file: string, { executable }: Skill, version: string): void {
  const expected = { "--version": `${executable} ${version}\n`, "--help": `Usage: ${executable} ` };
  for (const [flag, start] of Object.entries(expected)) {
    const { status, stdout, stderr, error } = spawnSync(file, [flag], { encoding: "utf8", timeout: 60_000 });
    if (status === 0 && stdout.startsWith(start)) continue;
    const got = error?.message ?? JSON.stringify((stdout + stderr).slice(0, 500));
    throw new Error(`${executable} ${flag} should print ${JSON.stringify(start.trim())}, and gave ${got}`);
  }
}
