import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import semver from "semver";
import { messageOf } from "../../src/base/error.ts";
import { Channels, type Published, pointChannel, REMOTE } from "./channels.ts";
import { unreleasedVersion } from "./plan.ts";
import { runTool } from "./tool.ts";

/** A release to be made from a published one. */
interface Successor {
  from: Published;
  version: string;
  /** Commits to apply on top, oldest first. */
  picks: string[];
}

/** A promoted tag's message names its source, which is how a second promotion of it is noticed. */
const madeFrom = ({ tag }: Published) => `Made from ${tag}`;

/** Commits the picks and the new version on top of the release, away from the checkout. Returns the commit. */
function prepare(channels: Channels, { from, version, picks }: Successor): string {
  const scratch = mkdtempSync(join(tmpdir(), "quiver-release-"));
  const tree = join(scratch, "tree");
  const git = (...args: string[]) => runTool("git", args, tree);
  try {
    channels.git("worktree", "add", "--detach", tree, from.commit);
    for (const pick of picks) {
      try {
        git("cherry-pick", "-x", pick);
      } catch (error) {
        throw new Error(`${pick} does not apply to ${from.tag}. Nothing was changed. ${messageOf(error)}`);
      }
    }
    runTool("npm", ["version", version, "--no-git-tag-version", "--allow-same-version"], tree);
    git("commit", "--all", "--allow-empty", "--message", `Release ${version}`);
    return git("rev-parse", "HEAD");
  } finally {
    rmSync(scratch, { recursive: true, force: true });
    channels.git("worktree", "prune");
  }
}

/** Tags all or none. Each pushed tag starts the workflow, which builds, publishes and moves the channel. */
function tagAndPush(channels: Channels, successors: Successor[], dryRun: boolean): string[] {
  for (const { from } of successors) channels.verify(from);
  const prepared = successors.map((each) => ({
    ...each,
    tag: `v${each.version}`,
    commit: prepare(channels, each),
  }));
  const lines = prepared.map(({ from, tag, picks }) => [from.tag, ...picks].join(" + ").concat(` -> ${tag}`));
  if (dryRun) return [...lines, "This was a dry run, and nothing was changed."];
  const made: string[] = [];
  try {
    for (const { tag, commit, from } of prepared) {
      channels.git("tag", "--annotate", "--message", madeFrom(from), tag, commit);
      made.push(tag);
    }
    channels.git("push", "--atomic", REMOTE, ...made.map((tag) => `refs/tags/${tag}`));
  } catch (error) {
    if (made.length > 0) channels.git("tag", "--delete", ...made);
    throw error;
  }
  return [...lines, "Pushed. The workflow builds and publishes each tag."];
}

function nextPreview(channels: Channels, core: string): string {
  const numbers = channels.tagsOf("preview").map((tag) => Number(tag.split(`v${core}-preview.`)[1] ?? 0));
  return `${core}-preview.${Math.max(0, ...numbers) + 1}`;
}

const coreOf = (version: string) => version.replace(/-.*/, "");

/** Preview becomes stable, and nightly becomes preview. `only` names the one channel to take from. */
export function promote(root: string, only: "nightly" | "preview" | undefined, dryRun: boolean): string[] {
  const channels = new Channels(root);
  const successors: Successor[] = [];
  const preview = only === "nightly" ? undefined : channels.current("preview");
  if (preview && !channels.hasTag(coreOf(preview.version))) {
    const newer = channels.tagsOf("stable").find((tag) => semver.gt(tag, preview.version));
    if (newer) throw new Error(`${preview.tag} is older than ${newer}. Promote the nightly alone.`);
    successors.push({ from: preview, version: coreOf(preview.version), picks: [] });
  }
  const nightly = only === "preview" ? undefined : channels.current("nightly");
  const sources = channels.git("tag", "--list", "v*-preview.*", "--format=%(contents:subject)").split("\n");
  if (nightly && !sources.includes(madeFrom(nightly))) {
    const isTaken = (version: string) => channels.hasTag(version) || successors[0]?.version === version;
    const version = nextPreview(channels, unreleasedVersion(coreOf(nightly.version), isTaken));
    successors.push({ from: nightly, version, picks: [] });
  }
  return successors.length === 0
    ? ["There is nothing to promote."]
    : tagAndPush(channels, successors, dryRun);
}

/** Takes commits onto the release that a channel points at. */
export function patch(
  root: string,
  channel: "preview" | "stable",
  commits: string[],
  dryRun: boolean,
): string[] {
  const channels = new Channels(root);
  const from = channels.current(channel);
  if (!from) throw new Error(`There is no ${channel} release to patch.`);
  const picks = commits.map((name) =>
    channels.git("rev-parse", "--short", "--verify", "--end-of-options", `${name}^{commit}`),
  );
  let version = channel === "preview" ? nextPreview(channels, coreOf(from.version)) : from.version;
  while (channels.hasTag(version)) version = new semver.SemVer(version).inc("patch").version;
  if (channel === "preview" && channels.hasTag(coreOf(version)))
    throw new Error(`${from.tag} has become v${coreOf(version)}. Patch stable instead.`);
  return tagAndPush(channels, [{ from, version, picks }], dryRun);
}

/** Points a channel at another of its releases. Nothing is built or deleted, so it can be taken back. */
export function rollback(root: string, version: string, dryRun: boolean): string[] {
  const channels = new Channels(root);
  const target = channels.find(version.replace(/^v/, ""));
  if (!target) throw new Error(`${version} is not a published release. See: gh release list`);
  channels.verify(target);
  const { channel, tag, commit } = target;
  const line = `${channel} -> ${tag}`;
  if (dryRun) return [line, "This was a dry run, and nothing was changed."];
  pointChannel(root, channel, commit);
  if (channel === "stable") channels.gh("release", "edit", tag, "--latest");
  return [line];
}

const USAGE = "Give: promote [nightly|preview], patch preview|stable COMMIT…, or rollback VERSION.";

/** Runs a command line that starts with one of the three verbs. Returns undefined for any other. */
export function runChannelCommand(root: string, [verb, ...words]: string[]): string[] | undefined {
  if (verb !== "promote" && verb !== "patch" && verb !== "rollback") return undefined;
  const dryRun = words.includes("--dry-run");
  const [first, ...rest] = words.filter((word) => word !== "--dry-run");
  if (verb === "patch" && (first === "preview" || first === "stable") && rest.length > 0)
    return patch(root, first, rest, dryRun);
  if (verb === "rollback" && first && rest.length === 0) return rollback(root, first, dryRun);
  if (
    verb === "promote" &&
    rest.length === 0 &&
    (first === undefined || first === "nightly" || first === "preview")
  )
    return promote(root, first, dryRun);
  throw new Error(USAGE);
}
