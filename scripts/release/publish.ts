import { readdirSync } from "node:fs";
import { join } from "node:path";
import { SKILLS } from "../../src/build/skills.ts";
import { archiveName, type Manifest } from "./artifacts.ts";
import type { Release } from "./plan.ts";
import { TARGETS } from "./targets.ts";
import { runTool } from "./tool.ts";

/** A person tags a preview or stable release. A nightly gets its tag as it is published. */
export function assertPublishable({ dirty, tagged, channel, tag }: Release): void {
  if (dirty) throw new Error("There are uncommitted changes. Commit them before you publish.");
  if (!tagged && channel !== "nightly")
    throw new Error(`There is no tag ${tag}. Tag this commit and push it.`);
}

export function describeTarget({ target, mode, smokeTested }: Manifest): string {
  return `${target}: ${mode}, ${smokeTested ? "smoke-tested" : "built only"}`;
}

/** Makes a GitHub release of a verified folder, through `gh`. */
export function publish(release: Release, manifests: Manifest[], folder: string): string {
  assertPublishable(release);
  const unclean = manifests.find(({ dirty }) => dirty);
  if (unclean) throw new Error(`${unclean.target} was built with uncommitted changes. Build it again.`);
  const files = readdirSync(folder);
  const wanted = TARGETS.flatMap((target) => SKILLS.map((skill) => archiveName(skill, release, target)));
  const missing = wanted.find((file) => !files.includes(file));
  if (missing) throw new Error(`${missing} is missing. A release holds every skill for every target.`);

  const { tag, channel, commit } = release;
  return runTool("gh", [
    ...["release", "create", tag, "--title", tag, "--generate-notes"],
    ...["--notes", manifests.map((manifest) => `* ${describeTarget(manifest)}`).join("\n")],
    ...(channel === "nightly" ? ["--target", commit] : ["--verify-tag"]),
    ...(channel === "stable" ? [] : ["--prerelease"]),
    ...files.map((file) => join(folder, file)),
  ]);
}
