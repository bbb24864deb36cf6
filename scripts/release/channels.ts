import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import semver from "semver";
import * as z from "zod/mini";
import { CHECKSUMS, readManifest } from "./artifacts.ts";
import { type Channel, channelOfTag } from "./plan.ts";
import { runTool } from "./tool.ts";

export const REMOTE = "origin";

const Listing = z.array(z.object({ tagName: z.string(), isDraft: z.boolean(), isPrerelease: z.boolean() }));
const Assets = z.object({ assets: z.array(z.object({ name: z.string(), digest: z.nullish(z.string()) })) });

export interface Published {
  tag: string;
  version: string;
  channel: Channel;
  commit: string;
  prerelease: boolean;
}

/** A channel is a branch of the remote, at the commit of its release. Users install from it by that name. */
export function channelRef(channel: Channel): string {
  return `refs/heads/channel/${channel}`;
}

/** The remote's tags, channels and published releases. */
export class Channels {
  readonly root: string;
  private readonly refs = new Map<string, string>();
  /** Newest first. */
  private readonly releases: Published[];

  constructor(root: string) {
    this.root = root;
    // This fails where a local tag differs from the remote's.
    this.git("fetch", "--tags", REMOTE);
    for (const line of this.git("ls-remote", REMOTE).split("\n")) {
      const [commit = "", ref = ""] = line.split("\t");
      // An annotated tag is followed by the commit behind it.
      this.refs.set(ref.replace("^{}", ""), commit);
    }
    const listed = this.gh("release", "list", "--limit", "1000", "--json", "tagName,isDraft,isPrerelease");
    this.releases = Listing.parse(JSON.parse(listed))
      .flatMap(({ tagName: tag, isDraft, isPrerelease: prerelease }) => {
        const channel = channelOfTag(tag);
        const commit = this.refs.get(`refs/tags/${tag}`) ?? "";
        return channel && !isDraft ? { tag, version: tag.slice(1), channel, commit, prerelease } : [];
      })
      .sort((a, b) => semver.rcompare(a.version, b.version));
  }

  git(...args: string[]): string {
    return runTool("git", args, this.root);
  }

  gh(...args: string[]): string {
    return runTool("gh", args, this.root);
  }

  hasTag(version: string): boolean {
    return this.refs.has(`refs/tags/v${version}`);
  }

  /** The tags of a channel, published or not. */
  tagsOf(channel: Channel): string[] {
    const tags = [...this.refs.keys()].map((ref) => ref.replace("refs/tags/", ""));
    return tags.filter((tag) => channelOfTag(tag) === channel);
  }

  find(version: string): Published | undefined {
    return this.releases.find((release) => release.version === version);
  }

  /** The release that a channel points at, or its newest where it has no branch yet. */
  current(channel: Channel): Published | undefined {
    const commit = this.refs.get(channelRef(channel));
    const found = this.releases.find(
      (each) => each.channel === channel && (!commit || each.commit === commit),
    );
    if (found || !commit) return found;
    throw new Error(
      `The branch channel/${channel} is at ${commit}, which is no published ${channel} release.`,
    );
  }

  /** Throws unless the tag, the version in the source, the manifests and the archives all agree. */
  verify({ tag, version, channel, commit, prerelease }: Published): void {
    const disagreement = (problem: string) => new Error(`${tag} ${problem}. Nothing was changed.`);
    if (!commit) throw disagreement("is published, and has no tag");
    if (prerelease === (channel === "stable")) throw disagreement("has the wrong prerelease mark");
    const declared = JSON.parse(this.git("show", `${commit}:package.json`)).version;
    if (channel !== "nightly" && declared !== version) throw disagreement(`has ${declared} in package.json`);

    const { assets } = Assets.parse(JSON.parse(this.gh("release", "view", tag, "--json", "assets")));
    const folder = mkdtempSync(join(tmpdir(), "quiver-release-"));
    try {
      this.gh(
        "release",
        "download",
        tag,
        "--dir",
        folder,
        "--pattern",
        "manifest-*.json",
        "--pattern",
        CHECKSUMS,
      );
      const files = readdirSync(folder);
      if (files.length < 2 || !files.includes(CHECKSUMS))
        throw disagreement("lacks its manifests or checksums");
      const sums = readFileSync(join(folder, CHECKSUMS), "utf8").split("\n");
      for (const file of files.filter((name) => name !== CHECKSUMS)) {
        const built = readManifest(folder, file);
        if (built.release !== version)
          throw disagreement(`was built for ${built.target} as ${built.release}`);
        if (built.commit !== commit) throw disagreement(`was built for ${built.target} from another commit`);
        for (const [archive, sum] of Object.entries(built.archives)) {
          const asset = assets.find(({ name }) => name === archive);
          // GitHub gives no digest for an older upload.
          const intact = asset && (asset.digest ?? `sha256:${sum}`) === `sha256:${sum}`;
          if (!intact || !sums.includes(`${sum}  ${archive}`))
            throw disagreement(`has lost or changed ${archive}`);
        }
      }
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
}

/** Moves a channel's branch, backwards too. */
export function pointChannel(root: string, channel: Channel, commit: string): void {
  runTool("git", ["push", "--force", REMOTE, `${commit}:${channelRef(channel)}`], root);
}
