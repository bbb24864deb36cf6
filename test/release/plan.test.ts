import { execFileSync } from "node:child_process";
import semver from "semver";
import { describe, expect, it } from "vitest";
import { readCheckout } from "../../scripts/release/checkout.ts";
import { planRelease } from "../../scripts/release/plan.ts";
import { sandbox } from "../support/sandbox.ts";

const HEAD = "0123456789012345678901234567890123456789";

function plan(version, asked = {}, tags = {}, changes = {}) {
  const committed = new Date("2026-03-04T05:06:07Z");
  const checkout = { version, lockfileVersion: version, commit: HEAD, committed, dirty: false };
  return planRelease({ ...checkout, tags: new Map(Object.entries(tags)), ...changes }, asked);
}

describe("a release", () => {
  it("takes its channel from the version", () => {
    expect(plan("1.2.0")).toMatchObject({ channel: "stable", tag: "v1.2.0", tagged: false });
    expect(plan("1.2.0-preview.1", {}, { "v1.2.0-preview.1": HEAD })).toMatchObject({
      channel: "preview",
      tagged: true,
    });
  });

  it("as a nightly sorts after the last stable version and before the next preview", () => {
    const { version } = plan("1.2.0", { channel: "nightly" }, { "v1.2.0": "earlier" });
    expect(version).toBe("1.3.0-nightly.202603040506.g0123456");
    expect(semver.sort(["1.3.0-preview.0", version, "1.2.0"])).toEqual(["1.2.0", version, "1.3.0-preview.0"]);
    expect(plan("1.3.0-preview.2", { channel: "nightly" }).version).toBe(version);
  });

  it.each([
    ["the tag is another version's", () => plan("1.2.0", { tag: "v1.2.1" }), "must be v1.2.0"],
    ["its tag is on another commit", () => plan("1.2.0", {}, { "v1.2.0": "earlier" }), "on another commit"],
    ["the commit has another tag", () => plan("1.2.0", {}, { "v1.3.0": HEAD }), "tagged v1.3.0"],
    ["the lockfile differs", () => plan("1.2.0", {}, {}, { lockfileVersion: "1.1.0" }), "npm install"],
    ["a preview is called stable", () => plan("1.2.0-preview.1", { channel: "stable" }), "a preview version"],
    ["a stable is called a preview", () => plan("1.2.0", { channel: "preview" }), "a stable version"],
    ["the version is not semver", () => plan("1.2"), "Write it like"],
    ["the version is of no channel", () => plan("1.2.0-beta.1"), "Write it like"],
  ])("stops where %s", (_, attempt, message) => {
    expect(attempt).toThrow(message);
  });
});

it("reads the commit behind plain and annotated tags, and sees uncommitted changes", async () => {
  const box = await sandbox();
  const settings = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  const env = { HOME: box.home, PATH: process.env.PATH };
  const git = (...args) =>
    execFileSync("git", [...settings, ...args], { cwd: box.cwd, env, encoding: "utf8" }).trim();
  for (const file of ["package.json", "package-lock.json"]) box.write(file, { version: "1.2.0" });
  git("init", "--initial-branch=main");
  git("add", ".");
  git("commit", "-m", "Start");
  git("tag", "v1.1.0");
  git("tag", "v1.2.0", "-m", "Annotated");
  const commit = git("rev-parse", "HEAD");
  const checkout = readCheckout(box.cwd);
  expect(checkout).toMatchObject({ version: "1.2.0", commit, dirty: false });
  expect(Object.fromEntries(checkout.tags)).toEqual({ "v1.1.0": commit, "v1.2.0": commit });
  box.write("new.ts", "");
  expect(readCheckout(box.cwd).dirty).toBe(true);
});
