import { execFileSync } from "node:child_process";
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../../src/build/skills.ts";

const git = (cwd, ...args) => execFileSync("git", args, { cwd, encoding: "utf8", maxBuffer: 2 ** 26 });

/** What a clone of the working tree would hold: no dependencies and nothing built. */
export function unbuiltClone(folder) {
  const listed = git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of listed.filter((each) => each && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, file), join(folder, file), { verbatimSymlinks: true });
  }
  return folder;
}

/** Spares a clone its `npm ci`. */
export function lendDependencies(folder) {
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  return folder;
}

export function commitAll(folder) {
  const author = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"];
  git(folder, "init", "--quiet");
  git(folder, "add", ".");
  git(
    folder,
    ...author.flatMap((setting) => ["-c", setting]),
    "commit",
    "--no-verify",
    "-qm",
    "Working tree",
  );
  return folder;
}
