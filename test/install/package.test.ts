import { execFile } from "node:child_process";
import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { ROOT, SKILLS } from "../../src/build/skills.ts";
import { sandbox } from "../support/sandbox.ts";
import { installerBox, MACHINE_PATH, withEmulator } from "./support/installer.ts";

/** These reach the registry, so they get the machine's own HOME and npm settings. */
async function tool(name, args, cwd) {
  const env = { ...process.env, PATH: MACHINE_PATH };
  return (await promisify(execFile)(name, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout.trim();
}

/** Installs the package under a new prefix with install scripts off, and returns a sandbox for its command. */
async function installPackage(cwd, ...args) {
  const prefix = join(cwd, "prefix");
  // Another prefix would also mean another global config file, and that may name the registry.
  const config = await tool("npm", ["config", "get", "globalconfig"], cwd);
  const flags = [
    "--global",
    "--prefix",
    prefix,
    "--globalconfig",
    config,
    "--ignore-scripts",
    "--prefer-offline",
  ];
  await tool("npm", ["install", ...flags, ...args], cwd);
  const box = await installerBox(join(prefix, "bin", "quiver"));
  return Object.assign(box, { packageRoot: join(prefix, "lib", "node_modules", "quiver-skills") });
}

async function expectReadAndWrite(box, file) {
  const written = await box.launch(file, ["set", "users/ada", "--data", '{"n":9007199254740993}']).done;
  expect(written.code, written.stderr).toBe(0);
  const read = await box.launch(file, ["get", "users/ada"]).done;
  expect(read.stdout).toContain('"data":{"n":9007199254740993}');
}

describe("outside the checkout", { timeout: 900_000 }, () => {
  it("the tarball installs an fs-data that works, and a failed upgrade leaves it working", async () => {
    const { cwd } = await sandbox();
    const [packed] = JSON.parse(await tool("npm", ["pack", "--json", "--pack-destination", cwd], ROOT));
    const paths = packed.files.map(({ path }) => path);
    expect(paths).toEqual(expect.arrayContaining(SKILLS.map(({ name }) => `skills/${name}/SKILL.md`)));
    expect(paths.filter((path) => /(^|\/)(bin|test)\//.test(path))).toEqual([]);

    const box = await installPackage(cwd, join(cwd, packed.filename));
    await withEmulator(box);
    const installed = await box.quiver(["install", "firestore-data", "--bin-dir", "bin", "--allow-reads"]);
    expect(installed.code, installed.stderr).toBe(0);
    expect(installed.notices[0]).toContain("bin is not on the PATH");
    expect(installed.record.folder).toBe(join(box.home, ".gemini/skills/firestore-data"));
    expect(dirname(installed.record.policy)).toBe(join(box.home, ".gemini/policies"));
    expect(readFileSync(installed.record.policy, "utf8")).toContain("without --out: get, query");
    await expectReadAndWrite(box, join(box.cwd, "bin/fs-data"));

    appendFileSync(join(box.packageRoot, "src/commands/fs-data/main.ts"), "this does not parse");
    const upgrade = await box.quiver(["install", "firestore-data"]);
    expect(upgrade).toMatchObject({ code: 1, error: { code: "COMPILE_FAILED" } });
    expect(readdirSync(box.place)).toEqual(["firestore-data"]);
    await expectReadAndWrite(box, join(box.cwd, "bin/fs-data"));
    expect((await box.quiver(["doctor"], { env: { PATH: join(box.cwd, "bin") } })).record.ok).toBe(true);
  });

  it("a git URL installs an fs-data that works", async () => {
    const { cwd } = await sandbox();
    const repository = join(cwd, "repository");
    mkdirSync(repository);
    const listed = await tool("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], ROOT);
    for (const file of listed.split("\0").filter((each) => each && existsSync(join(ROOT, each)))) {
      cpSync(join(ROOT, file), join(repository, file));
    }
    const author = [
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@example.com",
      "-c",
      "commit.gpgsign=false",
    ];
    for (const args of [["init"], ["add", "."], [...author, "commit", "--no-verify", "-m", "Working tree"]]) {
      await tool("git", args, repository);
    }

    const box = await installPackage(cwd, "--install-links", `git+${pathToFileURL(repository)}`);
    await withEmulator(box);
    const installed = await box.quiver(["install", "fs-data", "--agent", "claude", "--scope", "project"]);
    expect([installed.code, installed.notices.length], installed.stderr).toEqual([0, 1]);
    await expectReadAndWrite(box, join(box.cwd, ".claude/skills/firestore-data/bin/fs-data"));
  });
});
