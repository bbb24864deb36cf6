import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { parse as parseYaml } from "yaml";
import { runChannelCommand } from "../../scripts/release/channel-commands.ts";
import { ROOT } from "../../src/build/skills.ts";
import { sandbox } from "../support/sandbox.ts";

const NIGHTLY = "1.3.0-nightly.202603040506.g1a2b3c4";

/** A clone of a remote that has published 1.1.0, 1.2.0, a preview and a nightly, each with one more file. */
async function repository() {
  const box = await sandbox();
  const [clone, remote] = ["clone", "remote"].map((name) => join(box.cwd, name));
  const standIn = join(import.meta.dirname, "stand-in-gh.mjs");
  chmodSync(
    box.write("bin/gh", `#!/bin/sh\nexec '${process.execPath}' '${standIn}' '${box.cwd}/published' "$@"\n`),
    0o755,
  );
  box.write("../home/.gitconfig", "[user]\nname = test\nemail = test@example.com\n");
  vi.stubEnv("HOME", box.home);
  vi.stubEnv("npm_config_update_notifier", "false");
  vi.stubEnv("PATH", join(box.cwd, "bin") + delimiter + process.env.PATH);
  onTestFinished(() => vi.unstubAllEnvs());
  const gitIn =
    (cwd) =>
    (...args) =>
      execFileSync("git", args, { cwd, encoding: "utf8", stdio: "pipe" }).trim();
  const [git, origin] = [gitIn(clone), gitIn(remote)];
  gitIn(box.cwd)("init", "--bare", "--initial-branch=main", remote);
  gitIn(box.cwd)("clone", remote, clone);

  function commit(file, version, content = file) {
    box.write(`clone/${file}`, content);
    if (version) box.write("clone/package.json", { name: "scratch", version });
    git("add", ".");
    git("commit", "-m", `Add ${file}`);
    return git("rev-parse", "HEAD");
  }
  function publish(version, at, changes = {}) {
    const [archive, sum] = [
      `a-${version}-linux-x64.skill`,
      createHash("sha256").update(version).digest("hex"),
    ];
    const built = {
      target: "linux-x64",
      mode: "aot",
      smokeTested: true,
      dirty: false,
      archives: { [archive]: sum },
    };
    box.write(`published/v${version}/${archive}`, version);
    box.write(`published/v${version}/SHA256SUMS`, `${sum}  ${archive}\n`);
    box.write(`published/v${version}/manifest-linux-x64.json`, {
      version: 1,
      release: version,
      commit: at,
      ...built,
      ...changes,
    });
  }
  const commits = {};
  for (const [file, version] of Object.entries({
    a: "1.1.0",
    b: "1.2.0",
    c: "1.3.0-preview.1",
    d: NIGHTLY,
  })) {
    commits[version] = commit(file, version === NIGHTLY ? undefined : version);
    git("tag", `v${version}`);
    publish(version, commits[version]);
  }
  const fix = commit("fix");
  git("push", "--tags", "origin", "HEAD:refs/heads/main");
  return {
    ...box,
    ...{ git, origin, commit, publish, commits, fix },
    release: (line) => runChannelCommand(clone, line.split(" ")),
    refs: () => [git("show-ref", "--head", "--tags"), origin("show-ref"), git("status", "--porcelain")],
    contents: (tag) => [
      origin("ls-tree", "--name-only", tag).split("\n").join(" "),
      JSON.parse(origin("show", `${tag}:package.json`)).version,
    ],
  };
}

it("promotes preview and nightly from their own commits, once", async () => {
  const { release, origin, commits, contents } = await repository();
  expect(release("promote").slice(0, 2)).toEqual([
    "v1.3.0-preview.1 -> v1.3.0",
    `v${NIGHTLY} -> v1.4.0-preview.1`,
  ]);
  expect(origin("rev-parse", "v1.3.0^", "v1.4.0-preview.1^")).toBe(
    `${commits["1.3.0-preview.1"]}\n${commits[NIGHTLY]}`,
  );
  expect(contents("v1.3.0")).toEqual(["a b c package.json", "1.3.0"]);
  expect(contents("v1.4.0-preview.1")).toEqual(["a b c d package.json", "1.4.0-preview.1"]);
  expect(release("promote")).toEqual(["There is nothing to promote."]);
});

it("patches a channel with the named commit alone", async () => {
  const { release, contents, fix } = await repository();
  release(`patch stable ${fix}`);
  release(`patch preview ${fix}`);
  expect(contents("v1.2.1")).toEqual(["a b fix package.json", "1.2.1"]);
  expect(contents("v1.3.0-preview.2")).toEqual(["a b c fix package.json", "1.3.0-preview.2"]);
});

it("rolls a channel back and forward without a new tag, and patches what it points at", async () => {
  const { release, origin, commits, read, fix } = await repository();
  const tags = origin("tag");
  release("rollback 1.1.0");
  expect([origin("rev-parse", "channel/stable"), read("published.edited")]).toEqual([
    commits["1.1.0"],
    "v1.1.0 --latest",
  ]);
  expect(release(`patch stable ${fix} --dry-run`)[0]).toMatch(/^v1\.1\.0 \+ \w+ -> v1\.1\.1$/);
  release("rollback v1.2.0");
  expect([origin("rev-parse", "channel/stable"), origin("tag")]).toEqual([commits["1.2.0"], tags]);
});

it("changes nothing in a dry run, for a commit that conflicts, or for bad usage", async () => {
  const { release, refs, commit, exists } = await repository();
  const conflicting = commit("d", undefined, "changed");
  const before = refs();
  expect(release("promote nightly --dry-run")[0]).toBe(`v${NIGHTLY} -> v1.3.0-preview.2`);
  expect(release("rollback 1.1.0 --dry-run")[0]).toBe("stable -> v1.1.0");
  expect(() => release(`patch stable ${conflicting}`)).toThrow("does not apply to v1.2.0");
  expect(() => release("rollback 0.9.0")).toThrow("not a published release");
  expect(() => release("promote --dryrun")).toThrow("Give: promote");
  expect([refs(), exists("published.edited")]).toEqual([before, false]);
});

const PREVIEW = "1.3.0-preview.1";
const ARCHIVE = `published/v${PREVIEW}/a-${PREVIEW}-linux-x64.skill`;

it.each([
  ["an archive has changed", (repo) => repo.write(ARCHIVE, "other"), "lost or changed"],
  ["an archive is gone", (repo) => rmSync(join(repo.cwd, ARCHIVE)), "lost or changed"],
  ["it was built from another commit", (repo) => repo.publish(PREVIEW, repo.fix), "another commit"],
  [
    "it was built as another version",
    (repo) => repo.publish(PREVIEW, repo.commits[PREVIEW], { release: "1.0.0" }),
    "as 1.0.0",
  ],
  [
    "the local tag is not the remote's",
    (repo) => repo.git("tag", "--force", `v${PREVIEW}`, repo.fix),
    "git fetch failed",
  ],
  [
    "its tag is on another version's commit",
    (repo) => {
      repo.git("tag", "--force", `v${PREVIEW}`, repo.commits["1.2.0"]);
      repo.git("push", "--force", "--tags");
    },
    "1.2.0 in package.json",
  ],
])("stops where %s", async (_, spoil, message) => {
  const repo = await repository();
  spoil(repo);
  const before = repo.refs();
  for (const line of ["promote", `patch preview ${repo.fix}`, `rollback ${PREVIEW}`])
    expect(() => repo.release(line)).toThrow(message);
  expect(repo.refs()).toEqual(before);
});

it("has a workflow that checks pull requests on three systems, and cannot write", () => {
  const { on, jobs, permissions } = parseYaml(
    readFileSync(join(ROOT, ".github/workflows/checks.yml"), "utf8"),
  );
  const runners = [jobs.linux["runs-on"], ...jobs.others.strategy.matrix.runner];
  expect(runners.map((runner) => runner.split("-")[0])).toEqual(["ubuntu", "macos", "windows"]);
  expect([Object.keys(on), permissions]).toEqual([["pull_request"], { contents: "read" }]);
});
