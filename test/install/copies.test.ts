import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { copySkillPages } from "../../src/build/skill-files.ts";
import { ROOT, selectSkills } from "../../src/build/skills.ts";
import { installerBox } from "./support/installer.ts";

/** As a host's own installer leaves it, from a checkout that was not built. */
function foreignCopy(skillsDir) {
  const folder = join(skillsDir, "sub-agents");
  copySkillPages(selectSkills(["sub-agents"])[0], folder);
  symlinkSync(join(ROOT, "package.json"), join(folder, "scripts/checkout"));
  return folder;
}

const follow = (box, fix) => box.quiver(fix.split(" ").slice(1));

describe("a copy that another installer made", () => {
  it("is found by doctor, whose fix adopts it", async () => {
    const box = await installerBox();
    const folder = foreignCopy(box.place);
    const { code, record } = await box.quiver(["doctor"]);
    expect([code, record]).toMatchObject([1, { folder, foreign: true }]);
    expect((await follow(box, record.problems[0].fix)).record).toMatchObject({ folder, adopted: true });
    expect((await box.quiver(["doctor"])).record).toEqual({
      skill: "sub-agents",
      folder,
      ok: true,
      problems: [],
    });
  });

  it("is adopted with the pages of the first release, or with Windows line ends", async () => {
    const box = await installerBox();
    const folder = foreignCopy(box.place);
    cpSync(join(import.meta.dirname, "fixtures/sub-agents-0.1.0.md"), join(folder, "SKILL.md"));
    const page = join(folder, "references/commands.md");
    writeFileSync(page, readFileSync(page, "utf8").replaceAll("\n", "\r\n"));
    expect(await box.install(["sub-agents"])).toMatchObject([{ adopted: true }]);
  });

  it.each(["SKILL.md", "notes.md", "bin/mine"])("is kept where the user wrote in %s", async (file) => {
    const box = await installerBox();
    appendFileSync(join(foreignCopy(box.place), file), "Mine.");
    const { code, error } = await box.quiver(["install", "sub-agents", "--force"]);
    expect([code, error.message.split(": ").at(-1)]).toEqual([5, file]);
  });

  it("is kept where it is the source in a checkout", async () => {
    const box = await installerBox();
    foreignCopy(join(box.cwd, "skills"));
    box.write("src/commands/quiver/quiver.mjs", "");
    expect((await box.quiver(["install", "sub-agents", "--dir", "skills"])).code).toBe(5);
  });
});

describe("two copies", () => {
  it.each([
    ["the shared folder", "home/.agents/skills"],
    ["the extension", "home/.gemini/extensions/quiver/skills"],
  ])("conflict for Gemini CLI with one in %s, until doctor's fix is run", async (_, other) => {
    const box = await installerBox();
    const [{ folder }] = await box.install(["sub-agents"]);
    cpSync(folder, join(box.home, "..", other, "sub-agents"), { recursive: true });
    const { code, records } = await box.quiver(["doctor", "--agent", "gemini"]);
    const [{ problem, fix }] = records[0].problems;
    expect([code, problem]).toEqual([1, expect.stringContaining("two copies conflict")]);
    expect((await follow(box, fix)).code).toBe(0);
    expect([(await box.quiver(["doctor"])).code, existsSync(folder)]).toEqual([0, false]);
  });

  it("in a project and for the user conflict only once they differ", async () => {
    const box = await installerBox();
    await box.install(["sub-agents"]);
    const [{ folder }] = await box.install(["sub-agents"], { skillsDir: join(box.cwd, ".gemini/skills") });
    expect((await box.quiver(["doctor"])).code).toBe(0);
    appendFileSync(join(folder, "SKILL.md"), "Mine.");
    expect((await box.quiver(["doctor"])).records[0].problems[0].problem).toContain("two copies conflict");
  });
});

describe("--agent, repeated", () => {
  it("installs for each from one compile, without a conflict, and uninstall says what it left", async () => {
    const box = await installerBox();
    const agents = ["gemini", "claude", "codex"].flatMap((agent) => ["--agent", agent]);
    const { records, notices } = await box.quiver(["install", "sub-agents", ...agents, "--allow-reads"]);
    const [claude, shared] = [".claude", ".agents"].map((parent) =>
      join(box.home, parent, "skills/sub-agents"),
    );
    expect(records).toMatchObject([
      { folder: claude, policy: join(box.home, ".claude/settings.json") },
      { folder: shared, policies: [expect.stringMatching(/\.toml$/), expect.stringMatching(/\.rules$/)] },
    ]);
    expect(notices.at(-1)).toMatch(/^Next: start a new session of Claude Code or Gemini CLI or Codex/);
    expect(execFileSync(join(shared, "bin/sub-agent"), ["--version"], { env: box.env }).toString()).toMatch(
      /^sub-agent/,
    );
    expect((await box.quiver(["doctor"])).code).toBe(0);

    const config = box.writeConfig({ version: 1 });
    const removed = await box.quiver(["uninstall", "sub-agents", "--agent", "gemini", "--agent", "codex"]);
    expect(removed.record.folder).toBe(shared);
    expect(removed.notices.map((notice) => /^left (.*?):/.exec(notice)[1])).toEqual([
      claude,
      config,
      box.stateDir,
    ]);
    expect(
      [".codex/rules", ".gemini/policies"].flatMap((folder) => readdirSync(join(box.home, folder))),
    ).toEqual([]);
  });

  it("makes one copy where one agent's folder is a link to another's", async () => {
    const box = await installerBox();
    box.write("../home/.agents/skills/.keep", "");
    symlinkSync(".agents", join(box.home, ".claude"));
    const { record } = await box.quiver([
      "install",
      "sub-agents",
      "--agent",
      "codex",
      "--agent",
      "claude",
      "--dry-run",
    ]);
    expect(record.install).toEqual([join(box.home, ".agents/skills/sub-agents")]);
  });
});
