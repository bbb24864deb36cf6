import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../src/base/digest.ts";
import { within } from "../../src/base/error.ts";
import { parseJson } from "../../src/base/json/json.ts";
import { checkShape } from "../../src/base/json/shape.ts";
import { WORK } from "../../src/build/compile.ts";
import type { Skill } from "../../src/build/skills.ts";
import { buildArchive, modeFor, smokeTest } from "./archive.ts";
import type { Release } from "./plan.ts";
import { isHost, type Target } from "./targets.ts";

export const CHECKSUMS = "SHA256SUMS";

const Manifest = z.object({
  version: z.literal(1),
  release: z.string(),
  commit: z.string(),
  dirty: z.boolean(),
  target: z.string(),
  mode: z.string(),
  smokeTested: z.boolean(),
  /** The SHA-256 of each archive. */
  archives: z.record(z.string(), z.string()),
});

/** What was built for one target. Each may come from another machine. */
export type Manifest = z.infer<typeof Manifest>;

export function readManifest(folder: string, file: string): Manifest {
  const text = readFileSync(join(folder, file), "utf8");
  return within(file, () => checkShape(Manifest, parseJson(text), "Build again."));
}

export function archiveName(skill: Skill, { version }: Release, target: Target): string {
  return `${skill.name}-${version}-${target.name}.skill`;
}

/** Replaces one target's archives and manifest in `folder`. */
export function buildTarget(
  skills: readonly Skill[],
  target: Target,
  release: Release,
  folder: string,
): void {
  const manifestFile = `manifest-${target.name}.json`;
  for (const path of [folder, WORK]) mkdirSync(path, { recursive: true });
  for (const file of readdirSync(folder)) {
    const superseded = file.endsWith(`-${release.version}-${target.name}.skill`);
    if (superseded || file === manifestFile || file === CHECKSUMS) rmSync(join(folder, file));
  }

  const archives: Manifest["archives"] = {};
  for (const skill of skills) {
    const scratch = mkdtempSync(join(WORK, "release-"));
    try {
      const file = archiveName(skill, release, target);
      const archive = buildArchive(skill, target, release, join(scratch, "built"));
      if (isHost(target)) smokeTest(archive, skill, release, join(scratch, "unpacked"));
      writeFileSync(join(folder, file), archive);
      archives[file] = digest(archive);
      console.log(`${file}: ${(archive.length / 1e6).toFixed(1)} MB`);
    } finally {
      rmSync(scratch, { recursive: true, force: true });
    }
  }

  const { version, commit, dirty } = release;
  const how = { target: target.name, mode: modeFor(target), smokeTested: isHost(target) };
  const manifest: Manifest = { version: 1, release: version, commit, dirty, ...how, archives };
  writeFileSync(join(folder, manifestFile), `${JSON.stringify(manifest, undefined, 2)}\n`);
}

/** Throws unless `folder` holds this release's files, unchanged, and no others. Then writes the checksums. */
export function verifyArtifacts(release: Release, folder: string): Manifest[] {
  const disagreement = (problem: string) => new Error(`${problem}. Empty ${folder} and build again.`);
  if (!existsSync(folder)) throw new Error(`Nothing has been built in ${folder}. Leave out --no-build.`);
  rmSync(join(folder, CHECKSUMS), { force: true });
  const files = readdirSync(folder).sort();
  const manifestFiles = files.filter((file) => /^manifest-.*\.json$/.test(file));
  const manifests = manifestFiles.map((file) => readManifest(folder, file));
  if (manifests.length === 0) throw disagreement("There is no manifest");

  const sums = new Map(files.map((file) => [file, digest(readFileSync(join(folder, file)))]));
  for (const { target, release: version, commit, archives } of manifests) {
    if (version !== release.version)
      throw disagreement(`${target} was built as ${version}, not ${release.version}`);
    if (commit !== release.commit) throw disagreement(`${target} was built from another commit, ${commit}`);
    for (const [file, sum] of Object.entries(archives)) {
      if (sums.get(file) !== sum) throw disagreement(`${file} is missing or has changed`);
    }
  }
  const expected = [...manifestFiles, ...manifests.flatMap(({ archives }) => Object.keys(archives))];
  const stray = files.find((file) => !expected.includes(file));
  if (stray) throw disagreement(`${stray} is no part of this release`);

  writeFileSync(join(folder, CHECKSUMS), [...sums].map(([file, sum]) => `${sum}  ${file}\n`).join(""));
  return manifests;
}
