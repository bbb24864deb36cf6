import semver from "semver";
import type { Checkout } from "./checkout.ts";

export const CHANNELS = ["nightly", "preview", "stable"] as const;
export type Channel = (typeof CHANNELS)[number];

export interface Release {
  version: string;
  channel: Channel;
  tag: string;
  commit: string;
  committed: Date;
  dirty: boolean;
  /** Whether the tag exists yet. If so, it is on this commit. */
  tagged: boolean;
  /** Where its files will be served, for `scripts/setup` in each skill. */
  downloadUrl?: string;
}

/** Undefined for a tag that is no release of ours. */
export function channelOfTag(tag: string): Channel | undefined {
  if (`v${semver.valid(tag)}` !== tag) return undefined;
  if (semver.prerelease(tag) === null) return "stable";
  if (/^v[\d.]+-preview\.\d+$/.test(tag)) return "preview";
  return tag.includes("-nightly.") ? "nightly" : undefined;
}

/** The first minor version from `core` on that has not been released. */
export function unreleasedVersion(core: string, isTaken: (version: string) => boolean): string {
  return isTaken(core) ? unreleasedVersion(new semver.SemVer(core).inc("minor").version, isTaken) : core;
}

function channelOf(version: string): Channel {
  const channel = channelOfTag(`v${version}`);
  if (channel && channel !== "nightly") return channel;
  throw new Error(`package.json has the version ${version}. Write it like 1.2.0 or 1.2.0-preview.1.`);
}

/** A nightly leads up to the version in package.json or, once that is released, to the next minor one. */
function nightlyVersion({ version, tags, commit, committed }: Checkout): string {
  const next = unreleasedVersion(version.replace(/-.*/, ""), (core) => tags.has(`v${core}`));
  const stamp = committed.toISOString().replace(/\D/g, "").slice(0, 12);
  // Without the g, a hash of digits that starts with 0 would not be semver.
  return `${next}-nightly.${stamp}.g${commit.slice(0, 7)}`;
}

/** Works out the release, and throws where package.json, the lockfile, the channel and the tags disagree. */
export function planRelease(checkout: Checkout, asked: { channel?: Channel; tag?: string }): Release {
  const { version: declared, lockfileVersion, commit, committed, dirty, tags } = checkout;
  if (lockfileVersion !== declared) {
    throw new Error(
      `package.json says ${declared}, and package-lock.json ${lockfileVersion}. Run npm install.`,
    );
  }
  const own = channelOf(declared);
  const channel = asked.channel ?? own;
  if (channel !== "nightly" && channel !== own) {
    throw new Error(`${declared} is a ${own} version, not a ${channel} one. Change it with npm version.`);
  }

  const version = channel === "nightly" ? nightlyVersion(checkout) : declared;
  const tag = `v${version}`;
  if (asked.tag !== undefined && asked.tag !== tag) {
    throw new Error(`The tag is ${asked.tag}, and the version is ${version}. The tag must be ${tag}.`);
  }
  const taggedCommit = tags.get(tag);
  if (taggedCommit !== undefined && taggedCommit !== commit) {
    throw new Error(
      `${tag} is on another commit. Check it out, raise the version, or use --channel nightly.`,
    );
  }
  const stray = [...tags].find(
    ([other, at]) => at === commit && other !== tag && !other.includes("-nightly."),
  );
  if (stray && channel !== "nightly") {
    throw new Error(`This commit is tagged ${stray[0]}, and its version is ${version}. Fix one of them.`);
  }
  return { version, channel, tag, commit, committed, dirty, tagged: taggedCommit !== undefined };
}
