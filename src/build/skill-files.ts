import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, type Skill } from "./skills.ts";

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

/** Copies all of a skill but its executable, and leaves an empty `bin` for that. */
export function copySkillPages({ name }: Skill, destination: string): void {
  const source = join(ROOT, "skills", name);
  mkdirSync(join(destination, "bin"), { recursive: true });
  for (const file of filesUnder(source).filter((each) => !each.startsWith("bin/"))) {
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
