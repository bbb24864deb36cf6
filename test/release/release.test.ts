import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { zipSync } from "fflate";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { parse as parseYaml } from "yaml";
import { smokeTest } from "../../scripts/release/archive.ts";
import { verifyArtifacts } from "../../scripts/release/artifacts.ts";
import { thirdPartyLicences } from "../../scripts/release/licences.ts";
import { publish } from "../../scripts/release/publish.ts";
import { ROOT, SKILLS, selectSkills } from "../../src/build/skills.ts";
import { geminiCli } from "../support/gemini-cli.ts";
import { serve } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";

const TARGETS = ["linux-x64", "linux-arm64", "darwin-x64", "darwin-arm64", "windows-x64"];
const HOST = `${process.platform}-${process.arch}`;

const sha256 = (content) => createHash("sha256").update(content).digest("hex");

it("builds archives that Gemini CLI installs, with checksums and licences", {
  timeout: 900_000,
}, async () => {
  const box = await sandbox();
  const server = await serve(({ url }, response) => response.end(box.read(url.slice(1), null)));
  const targets = ["--target", HOST, "--target", "windows-x64"];
  const args = ["sub-agents", "--channel", "nightly", "--download-url", server.url, ...targets];
  // Another platform's Bun comes from the registry, so this runs with the machine's own npm settings.
  const script = join(ROOT, "scripts/release.ts");
  const { stdout } = await promisify(execFile)(process.execPath, [script, ...args, "--out-dir", box.cwd]);
  const [, version] = stdout.match(/^v(\d+\.\d+\.\d+-nightly\.\d{12}\.g[0-9a-f]{7}) /);
  expect(stdout).toContain(
    `${HOST}: aot, smoke-tested\nwindows-x64: bytecode, built only\nNothing was published`,
  );

  const [own, windows] = [HOST, "windows-x64"].map((target) => `sub-agents-${version}-${target}.skill`);
  const files = [`manifest-${HOST}.json`, "manifest-windows-x64.json", own, windows];
  expect(box.read("SHA256SUMS")).toBe(
    files.map((file) => `${sha256(box.read(file, null))}  ${file}\n`).join(""),
  );

  const cli = await geminiCli(box, () => "unused");
  const folder = join(box.home, ".gemini/skills/sub-agents");
  const setup = () => box.launch(join(folder, "scripts/setup"), []).done;
  expect((await cli.run(["skills", "install", windows, "--consent"])).code).toBe(0);
  expect(readFileSync(join(folder, "bin/sub-agent.exe")).toString("latin1", 0, 2)).toBe("MZ");
  expect((await setup()).stdout).toBe("bin/sub-agent is ready.\n");
  expect(server.requests.map(({ url }) => url)).toEqual(["/SHA256SUMS", `/${own}`]);
  expect((await cli.run(["skills", "install", own, "--consent"])).code).toBe(0);
  expect((await box.launch(join(folder, "bin/sub-agent"), ["--version"]).done).stdout).toBe(
    `sub-agent ${version}\n`,
  );

  expect(readdirSync(folder)).toEqual([
    "LICENSE",
    "SKILL.md",
    "THIRD_PARTY_LICENSES.txt",
    "bin",
    "references",
    "scripts",
  ]);
  const licences = readFileSync(join(folder, "THIRD_PARTY_LICENSES.txt"), "utf8");
  expect(licences).toContain(readFileSync(join(ROOT, "node_modules/commander/LICENSE"), "utf8").trim());
  expect(licences).toMatch(/^bun \d/m);
  expect(licences).not.toContain("@google-cloud/firestore");
});

it("gives the standard text of a licence that a package only names", () => {
  const licences = thirdPartyLicences(["node_modules/@cfworker/json-schema/dist/esm/index.js"]);
  const [bun, validator] = licences.split(/^@cfworker\/json-schema .*/m);
  for (const section of [bun, validator]) expect(section).toContain("Permission is hereby granted");
  expect(bun).toContain("GNU LIBRARY GENERAL PUBLIC LICENSE");
});

it("fails the smoke test of an archive whose executable states another version", async () => {
  const { cwd } = await sandbox();
  const archive = zipSync({
    "SKILL.md": Buffer.from("---\nname: sub-agents\n---\n"),
    "bin/sub-agent": Buffer.from("#!/bin/sh\necho sub-agent 1.1.0\n"),
  });
  const attempt = () => smokeTest(archive, selectSkills(["sub-agents"])[0], { version: "1.2.0" }, cwd);
  expect(attempt).toThrow('should print "sub-agent 1.2.0"');
});

describe("a folder of artifacts", () => {
  const release = {
    version: "1.2.0",
    tag: "v1.2.0",
    channel: "stable",
    commit: "abc",
    dirty: false,
    tagged: true,
  };
  const anArchive = "sub-agents-1.2.0-darwin-x64.skill";

  /** What five machines would have built, and a `gh` that notes its arguments. */
  async function gathered(changes = {}, targets = TARGETS) {
    const box = await sandbox();
    for (const target of targets) {
      const names = SKILLS.map(({ name }) => `${name}-1.2.0-${target}.skill`);
      for (const name of names) box.write(`dist/${name}`, name);
      const archives = Object.fromEntries(names.map((name) => [name, sha256(name)]));
      const built = { release: "1.2.0", commit: "abc", dirty: false, mode: "aot", smokeTested: true };
      box.write(`dist/manifest-${target}.json`, { version: 1, ...built, target, archives, ...changes });
    }
    chmodSync(box.write("bin/gh", `#!/bin/sh\nprintf '%s\\n' "$@" > ${box.cwd}/gh-arguments\n`), 0o755);
    vi.stubEnv("PATH", join(box.cwd, "bin") + delimiter + process.env.PATH);
    onTestFinished(() => vi.unstubAllEnvs());
    const folder = join(box.cwd, "dist");
    const ship = (facts = {}) => publish({ ...release, ...facts }, verifyArtifacts(release, folder), folder);
    return Object.assign(box, { folder, ship });
  }

  it.each([
    ["stable", ["--verify-tag"]],
    ["preview", ["--verify-tag", "--prerelease"]],
    ["nightly", ["--target", "abc", "--prerelease"]],
  ])("is published whole as a %s", async (channel, flags) => {
    const box = await gathered();
    box.ship({ channel, tagged: channel !== "nightly" });
    const args = box.read("gh-arguments").trim().split("\n");
    expect(args.slice(0, 3)).toEqual(["release", "create", "v1.2.0"]);
    expect(args.filter((word) => /^(--verify-tag|--prerelease|--target|abc)$/.test(word))).toEqual(flags);
    expect(args.filter((word) => word.endsWith(".skill"))).toHaveLength(5 * SKILLS.length);
    expect(args).toContain(join(box.folder, "SHA256SUMS"));
  });

  it.each([
    ["was built as another version", { manifest: { release: "1.1.0" } }, "built as 1.1.0"],
    ["was built from another commit", { manifest: { commit: "def" } }, "another commit"],
    ["was built with uncommitted changes", { manifest: { dirty: true } }, "Build it again"],
    ["holds a changed archive", { spoil: (box) => box.write(`dist/${anArchive}`, "x") }, "has changed"],
    ["lacks an archive", { spoil: (box) => rmSync(join(box.folder, anArchive)) }, "is missing"],
    ["holds another file", { spoil: (box) => box.write("dist/old.skill", "x") }, "no part of"],
    ["lacks a target", { targets: TARGETS.slice(1) }, "every target"],
    ["has no tag", { facts: { tagged: false } }, "no tag v1.2.0"],
    ["comes from a changed checkout", { facts: { dirty: true } }, "Commit them"],
  ])("is not published where it %s", async (_, { manifest, targets, spoil, facts }, message) => {
    const box = await gathered(manifest, targets);
    spoil?.(box);
    expect(() => box.ship(facts)).toThrow(message);
    expect(box.exists("gh-arguments")).toBe(false);
  });
});

it("has a workflow that builds every target, and lets only its last job write", () => {
  const { jobs, permissions } = parseYaml(readFileSync(join(ROOT, ".github/workflows/release.yml"), "utf8"));
  expect(jobs.build.strategy.matrix.include.map(({ target }) => target)).toEqual(TARGETS);
  expect(permissions).toEqual({ contents: "read" });
  expect(Object.keys(jobs).filter((name) => jobs[name].permissions)).toEqual(["publish"]);
});
