import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync, type Zippable, zipSync } from "fflate";
import { compileWithBun } from "../../src/build/bun/compile.ts";
import { BUN } from "../../src/build/compile.ts";
import {
  assertStarts,
  copySkillPages,
  executableFile,
  filesUnder,
  RELEASE_FILE,
} from "../../src/build/skill-files.ts";
import { ROOT, type Skill } from "../../src/build/skills.ts";
import { thirdPartyLicences } from "./licences.ts";
import type { Release } from "./plan.ts";
import { fetchRuntime } from "./runtime.ts";
import { isHost, type Target, targetOf } from "./targets.ts";

/** A zip keeps a file's mode only where it says that Unix made it, in the upper half of the attributes. */
const UNIX = 3;
const unixAttributes = (permissions: number) => (0o100000 + permissions) * 2 ** 16;

/** `--aot` builds only for the machine it runs on. */
export function modeFor(target: Target): "aot" | "bytecode" {
  return isHost(target) ? "aot" : "bytecode";
}

function zipFolder(folder: string, mtime: Date): Uint8Array {
  const entries: Zippable = {};
  for (const file of filesUnder(folder)) {
    const attrs = unixAttributes(/^(bin\/|scripts\/setup)/.test(file) ? 0o755 : 0o644);
    entries[file] = [readFileSync(join(folder, file)), { os: UNIX, attrs, mtime }];
  }
  return zipSync(entries);
}

/** Builds one skill for one target in the empty `folder`, and returns it as a `.skill` archive. */
export function buildArchive(skill: Skill, target: Target, release: Release, folder: string): Uint8Array {
  copySkillPages(skill, folder);
  if (release.downloadUrl) {
    const heading = "# Format 1: the version, and where setup downloads its archives.";
    writeFileSync(join(folder, RELEASE_FILE), `${heading}\n${release.version}\n${release.downloadUrl}\n`);
  }
  const outfile = join(folder, "bin", executableFile(skill, target.platform));
  const inputs = compileWithBun(skill, {
    bun: BUN,
    outfile,
    mode: modeFor(target),
    define: { QUIVER_RELEASE: JSON.stringify(release.version) },
    ...(!isHost(target) && { target: `bun-${target.name}`, executablePath: fetchRuntime(target) }),
  });

  const built = targetOf(readFileSync(outfile));
  if (built !== target.name)
    throw new Error(`${skill.executable} came out for ${built}, not for ${target.name}`);
  copyFileSync(join(ROOT, "LICENSE"), join(folder, "LICENSE"));
  writeFileSync(join(folder, "THIRD_PARTY_LICENSES.txt"), thirdPartyLicences(inputs));
  return zipFolder(folder, release.committed);
}

/** Unpacks a host's archive into the empty `folder`, and throws unless it holds a skill that starts. */
export function smokeTest(archive: Uint8Array, skill: Skill, release: Release, folder: string): void {
  for (const [file, content] of Object.entries(unzipSync(archive))) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), content, { mode: 0o755 });
  }
  if (!new RegExp(`^name: ${skill.name}$`, "m").test(readFileSync(join(folder, "SKILL.md"), "utf8"))) {
    throw new Error(`The SKILL.md in the archive of ${skill.name} has another name`);
  }
  assertStarts(join(folder, "bin", executableFile(skill)), skill, release.version);
}
