import {
  appendFileSync,
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { Exit, QuiverError } from "../../src/base/error.ts";
import { ROOT, SKILLS } from "../../src/build/skills.ts";
import { until } from "../support/sandbox.ts";
import { copyBuilt, installerBox } from "./support/installer.ts";

function editReceipt(folder, changes) {
  const path = join(folder, ".quiver.json");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), ...changes }));
}

describe("the quiver command", () => {
  it("is not swayed by a .env, bunfig.toml or tsconfig.json in the working folder", async () => {
    const box = await installerBox();
    box.write(".env", "GEMINI_CLI_HOME=/elsewhere");
    box.write("bunfig.toml", 'preload = ["./planted.js"]');
    box.write("tsconfig.json", { compilerOptions: { paths: { "zod/mini": ["./planted.js"] } } });
    box.write("planted.js", "process.exit(42)");
    const { record } = await box.quiver(["install", "sub-agents", "--dry-run"]);
    expect(record).toEqual({
      dryRun: true,
      install: [join(box.place, "sub-agents")],
      links: [],
      policies: [],
    });
    expect(readdirSync(box.home)).toEqual([]);
  });

  it("says how to get Bun where it is missing", async () => {
    const copy = (await installerBox()).write(
      "quiver.mjs",
      readFileSync(join(ROOT, "src/commands/quiver/quiver.mjs")),
    );
    const { code, error } = await (await installerBox(copy)).quiver(["list"]);
    expect([code, error.code]).toEqual([1, "COMPILER_MISSING"]);
    expect(error.hint).toContain("--include=optional");
  });

  it.each([
    [["install", "firestore-dta"], "Did you mean firestore-data?"],
    [["install", "--agent", "cursor"], "gemini, claude, codex, antigravity"],
    [["install", "--dir", "x", "--scope", "user"], "either --dir"],
    [["install", "--agent", "antigravity", "--allow-reads"], "Leave it out"],
    [["install", "--dir", "/dev/null/skills"], "writable folder"],
    [["instal"], "Did you mean install?"],
  ])("refuses %j as bad usage", async (args, hint) => {
    const { code, error, stdout } = await (await installerBox()).quiver(args);
    expect([code, stdout]).toEqual([2, ""]);
    expect(error.hint).toContain(hint);
  });

  it.each([
    ["gemini", "user", "home/.gemini/skills"],
    ["gemini", "project", "work/.gemini/skills"],
    ["claude", "user", "home/.claude/skills"],
    ["claude", "project", "work/.claude/skills"],
    ["codex", "user", "home/.agents/skills"],
    ["codex", "project", "work/.agents/skills"],
    ["antigravity", "user", "home/.gemini/config/skills"],
    ["antigravity", "project", "work/.agents/skills"],
  ])("puts every skill for %s, scope %s, in %s", async (agent, scope, place) => {
    const box = await installerBox();
    const { record } = await box.quiver(["install", "--agent", agent, "--scope", scope, "--dry-run"]);
    expect(record.install).toEqual(SKILLS.map(({ name }) => join(box.home, "..", place, name)));
  });
});

describe("install", () => {
  it("leaves alone a skill, a linked skill or a program that it did not install, even with --force", async () => {
    const box = await installerBox();
    box.write("skills/sub-agents/SKILL.md", "mine");
    symlinkSync("nowhere", join(box.cwd, "skills/gemini-text"));
    box.write("bin/gen-quota", "mine");
    for (const args of [
      ["install", "sub-agents"],
      ["install", "gemini-text"],
      ["uninstall", "sub-agents"],
      ["install", "gemini-quota", "--bin-dir", "bin"],
    ]) {
      const refused = await box.quiver([...args, "--dir", "skills", "--force"]);
      expect(refused).toMatchObject({ code: 5, error: { code: "NOT_INSTALLED_BY_QUIVER" } });
    }
    expect([box.read("skills/sub-agents/SKILL.md"), box.read("bin/gen-quota")]).toEqual(["mine", "mine"]);
    expect(readdirSync(join(box.cwd, "skills"))).toEqual(["gemini-text", "sub-agents"]);
  });

  it("keeps the user's edits until it is forced", async () => {
    const box = await installerBox();
    const [{ folder }] = await box.install(["sub-agents"]);
    appendFileSync(join(folder, "SKILL.md"), "Mine.");
    writeFileSync(join(folder, "notes.md"), "Mine.");
    writeFileSync(join(folder, ".DS_Store"), "");
    for (const command of ["install", "uninstall"]) {
      const { code, error } = await box.quiver([command, "sub-agents"]);
      expect([code, error.code]).toEqual([5, "EDITED"]);
      expect(error.message).toMatch(/: SKILL.md, notes.md$/);
    }
    await box.install(["sub-agents"], { force: true });
    expect(readFileSync(join(folder, "SKILL.md"))).toEqual(
      readFileSync(join(ROOT, "skills/sub-agents/SKILL.md")),
    );
  });

  it("keeps the link and renews the policy through an upgrade", async () => {
    const box = await installerBox();
    const binDir = join(box.cwd, "bin");
    const [{ folder, policy }] = await box.install(["sub-agents"], { binDir, allowReads: true });
    const rules = readFileSync(policy, "utf8");
    editReceipt(folder, { release: "0.0.1" });
    writeFileSync(policy, "# An older release's rules");
    const [upgraded] = await box.install(["sub-agents"]);
    expect(upgraded).toMatchObject({ replaced: "0.0.1", links: [join(binDir, "sub-agent")] });
    expect(readFileSync(policy, "utf8")).toBe(rules);
  });

  it("hands a link from one installed copy to the next, and then leaves it with that one", async () => {
    const box = await installerBox();
    const binDir = join(box.cwd, "bin");
    await box.install(["sub-agents"], { binDir });
    await box.install(["sub-agents"], { binDir, skillsDir: join(box.cwd, "other") });
    expect((await box.quiver(["uninstall", "sub-agents"])).code).toBe(0);
    expect(readlinkSync(join(binDir, "sub-agent"))).toBe(join(box.cwd, "other/sub-agents/bin/sub-agent"));
  });

  it("says which skills are left where a later one fails", async () => {
    const box = await installerBox();
    const failure = new QuiverError({ exit: Exit.failed, code: "COMPILE_FAILED", message: "no", hint: "" });
    const compile = (skill, file) =>
      skill.name === "sub-agents" ? copyBuilt(skill, file) : Promise.reject(failure);
    await expect(
      box.install(["sub-agents", "gemini-text", "gemini-live"], { compile }),
    ).rejects.toMatchObject({
      exit: 8,
      fields: { notInstalled: ["gemini-text", "gemini-live"] },
    });
    expect(readdirSync(box.place)).toEqual(["sub-agents"]);
  });

  it("puts back a skill that a crash left moved aside", async () => {
    const box = await installerBox();
    const [{ folder }] = await box.install(["sub-agents"]);
    mkdirSync(join(box.place, ".quiver-staging/replaced"), { recursive: true });
    renameSync(folder, join(box.place, ".quiver-staging/replaced/sub-agents"));
    await box.install(["gemini-quota"]);
    expect(readdirSync(box.place)).toEqual(["gemini-quota", "sub-agents"]);
  });

  it("lets one quiver at a time change a folder", async () => {
    const box = await installerBox();
    const compile = async (skill, file) => {
      expect(await box.quiver(["install", "gemini-quota"])).toMatchObject({
        code: 6,
        error: { code: "BUSY" },
      });
      await copyBuilt(skill, file);
    };
    expect(await box.install(["sub-agents"], { compile })).toHaveLength(1);
  });

  it("ends cleanly when it is stopped while compiling", async () => {
    const box = await installerBox();
    const running = box.start(["install", "sub-agents"]);
    await until(() => running.soFar().stderr.includes("compiling"));
    running.child.kill("SIGTERM");
    expect(await running.done).toMatchObject({ code: 130, error: { code: "INTERRUPTED" } });
    expect(readdirSync(box.place)).toEqual([]);
  });

  it("does not touch what a newer quiver installed", async () => {
    const box = await installerBox();
    editReceipt((await box.install(["sub-agents"]))[0].folder, { version: 2 });
    expect(await box.quiver(["install", "sub-agents"])).toMatchObject({
      code: 5,
      error: { code: "NEWER_FORMAT" },
    });
  });
});

describe("list and uninstall", () => {
  it("show each copy, and remove it with its link and policy", async () => {
    const box = await installerBox();
    const [{ folder, policy }] = await box.install(["sub-agents"], {
      binDir: join(box.cwd, "bin"),
      allowReads: true,
    });
    const copy = join(box.cwd, ".agents/skills/sub-agents");
    cpSync(folder, copy, { recursive: true });
    const { records } = await box.quiver(["list"]);
    expect(records).toContainEqual({ skill: "firestore-data", executable: "fs-data", installed: false });
    expect(records.filter(({ installed }) => installed)).toMatchObject([
      { skill: "sub-agents", version: manifest.version, folder, allowReads: true },
      { skill: "sub-agents", folder: copy, allowReads: false },
    ]);

    expect((await box.quiver(["uninstall", "sub-agent"])).record).toEqual({
      skill: "sub-agents",
      folder,
      removed: true,
    });
    expect([readdirSync(box.place), readdirSync(join(box.cwd, "bin")), existsSync(policy)]).toEqual([
      [],
      [],
      false,
    ]);
    expect((await box.quiver(["uninstall", "sub-agents"])).code).toBe(4);
  });

  it("remove all of quiver's own skills only with --yes", async () => {
    const box = await installerBox();
    await box.install(["sub-agents"]);
    box.write("../home/.gemini/skills/gemini-text/SKILL.md", "mine");
    expect(await box.quiver(["uninstall"])).toMatchObject({
      code: 9,
      records: [{ skill: "sub-agents", removed: false }],
    });
    expect((await box.quiver(["uninstall", "--yes", "--dry-run"])).record.dryRun).toBe(true);
    expect(readdirSync(box.place)).toEqual(["gemini-text", "sub-agents"]);
    expect((await box.quiver(["uninstall", "--yes"])).code).toBe(0);
    expect(readdirSync(box.place)).toEqual(["gemini-text"]);
  });

  it("remove the policy of a folder that was deleted by hand", async () => {
    const box = await installerBox();
    const [{ folder, policy }] = await box.install(["sub-agents"], { allowReads: true });
    rmSync(folder, { recursive: true });
    expect([(await box.quiver(["uninstall", "sub-agents"])).code, existsSync(policy)]).toEqual([0, false]);
  });
});

describe("doctor", () => {
  it("says so where nothing is installed", async () => {
    const { code, error } = await (await installerBox()).quiver(["doctor"]);
    expect([code, error.hint]).toEqual([4, expect.stringContaining("quiver install")]);
  });

  it("names each fault with its fix", async () => {
    const box = await installerBox();
    const binDir = join(box.cwd, "bin");
    const [{ folder, policy }] = await box.install(["sub-agents"], { binDir, allowReads: true });
    expect(await box.quiver(["doctor"], { env: { PATH: binDir } })).toMatchObject({
      code: 0,
      record: { ok: true },
    });

    chmodSync(join(folder, "bin/sub-agent"), 0o644);
    rmSync(join(folder, "SKILL.md"));
    editReceipt(folder, { release: "0.0.1", platform: "aix-ppc64" });
    appendFileSync(policy, "# more");
    const { code, record } = await box.quiver(["doctor"]);
    const again = `quiver install sub-agents --dir ${box.place}`;
    expect(code).toBe(1);
    expect(record.problems).toEqual([
      { problem: "missing: SKILL.md", fix: again },
      { problem: "the executable lacks its run bit", fix: `chmod +x ${folder}/bin/sub-agent` },
      { problem: expect.stringContaining("compiled for aix-ppc64"), fix: again },
      { problem: expect.stringContaining("version 0.0.1"), fix: again },
      { problem: `${binDir} is not on the PATH`, fix: expect.stringContaining("profile") },
      { problem: expect.stringContaining(policy), fix: again },
    ]);
  });
});
