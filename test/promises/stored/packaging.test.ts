import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { sandbox } from "../../support/sandbox.ts";
import { ok, run } from "../support/programs.ts";
import { ROOT } from "../support/releases.ts";
import { capture, restore, sha256, storedFormat } from "../support/sample.ts";

/** Keeps a sample small: each file that `index` lists by digest becomes a line of text, with its digest. */
function shrink(folder, index, files) {
  let text = readFileSync(join(folder, index), "utf8");
  for (const file of files) {
    const standIn = `This stands for ${file.replace(/-\d.*/, "")}.\n`;
    text = text.replace(sha256(readFileSync(join(folder, file))), sha256(standIn));
    writeFileSync(join(folder, file), standIn);
  }
  writeFileSync(join(folder, index), text);
}

const SKILL = ".gemini/skills/sub-agents";

storedFormat(
  "receipt",
  async () => {
    const box = await sandbox();
    const { record } = await ok(box, "quiver install sub-agents --allow-reads --bin-dir links");
    const { files } = JSON.parse(readFileSync(join(record.folder, ".quiver.json"), "utf8"));
    shrink(record.folder, ".quiver.json", Object.keys(files));
    writeFileSync(record.policy, "# This stands for the policy.\n");
    const facts = { release: record.version, policy: record.policy };
    return capture(box, { only: /\.gemini\/|links\//, digests: [[record.folder, 8]], facts });
  },
  {
    async "the skill is listed, its edits are kept, and it is uninstalled with its link and policy"(sample) {
      const box = await sandbox();
      const { release, policy } = restore(box, sample);
      const folder = join(box.home, SKILL);
      expect((await ok(box, "quiver list")).records.filter(({ installed }) => installed)).toMatchObject([
        { skill: "sub-agents", version: release, folder, allowReads: true },
      ]);
      const page = readFileSync(join(folder, "SKILL.md"));
      writeFileSync(join(folder, "SKILL.md"), "Edited.");
      expect(await run(box, "quiver uninstall sub-agents")).toMatchObject({
        code: 5,
        error: { code: "EDITED" },
      });
      writeFileSync(join(folder, "SKILL.md"), page);
      await ok(box, "quiver uninstall sub-agents");
      expect([existsSync(folder), existsSync(policy), readdirSync(join(box.cwd, "links"))]).toEqual([
        false,
        false,
        [],
      ]);
    },
    async "the skill is upgraded, and keeps its link and policy"(sample) {
      const box = await sandbox();
      const { release, policy } = restore(box, sample);
      const link = join(box.cwd, "links/sub-agent");
      expect((await ok(box, "quiver install sub-agents")).record).toMatchObject({
        replaced: release,
        links: [link],
        policy,
      });
      expect((await box.launch(link, ["--version"]).done).stdout).toMatch(/^sub-agent \d/);
    },
  },
);

/** A nightly can be made of any commit. */
function release(box, ...args) {
  const words = ["run", "--silent", "release", "--", "--channel", "nightly", "--out-dir", box.cwd, ...args];
  const env = { PATH: process.env.PATH, npm_config_update_notifier: "false" };
  return box.launch("npm", words, { cwd: ROOT, env }).done;
}

const NIGHTLY = /\d+\.\d+\.\d+-nightly\.\d{12}\.g[0-9a-f]{7}/;
const headCommit = () => execFileSync("git", ["rev-parse", "HEAD"], { cwd: ROOT, encoding: "utf8" }).trim();

describe.skipIf(!existsSync(join(ROOT, ".git")))("in a git checkout", () => {
  storedFormat(
    "release-manifest",
    async () => {
      const box = await sandbox();
      const target = `${process.platform}-${process.arch}`;
      const built = await release(box, "sub-agents", "--target", target);
      expect(built.code, built.stderr).toBe(0);
      const manifest = `manifest-${target}.json`;
      const [archive] = Object.keys(JSON.parse(box.read(manifest)).archives);
      shrink(box.cwd, manifest, [archive]);
      const names = { version: archive.match(NIGHTLY)[0], commit: headCommit() };
      return capture(box, { only: /^work\/.*\.(json|skill)$/, names, facts: { archive } });
    },
    {
      async "its archives are checked against it"(sample) {
        const box = await sandbox();
        // With nothing to check yet, the script still names this commit's version.
        const [version] = (await release(box, "--no-build")).stdout.match(NIGHTLY);
        const { archive } = restore(box, sample, { version, commit: headCommit() });
        const checked = await release(box, "--no-build");
        expect(checked.code, checked.stderr).toBe(0);
        expect(box.read("SHA256SUMS")).toContain(`${sha256(box.read(archive))}  ${archive}\n`);
        box.write(archive, "Changed.");
        expect(await release(box, "--no-build")).toMatchObject({
          code: 1,
          stderr: expect.stringContaining(archive),
        });
      },
    },
  );
});
