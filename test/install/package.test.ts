import { execFile } from "node:child_process";
import { appendFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { ROOT, SKILLS } from "../../src/build/skills.ts";
import { sandbox } from "../support/sandbox.ts";
import { commitAll, unbuiltClone } from "./support/clone.ts";
import { installerBox, MACHINE_PATH, startEmulator, withEmulator } from "./support/installer.ts";

/** These reach the registry, so they get the machine's own HOME and npm settings. */
async function tool(name, args, cwd, settings = {}) {
  const env = { ...process.env, PATH: MACHINE_PATH, ...settings };
  return (await promisify(execFile)(name, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout.trim();
}

/** The variables that make npm install globally under `prefix`, with install scripts off. */
async function npmSettings(cwd, prefix) {
  return {
    npm_config_prefix: prefix,
    // Another prefix would also mean another global config file, and that may name the registry.
    npm_config_globalconfig: await tool("npm", ["config", "get", "globalconfig"], cwd),
    npm_config_ignore_scripts: "true",
    npm_config_prefer_offline: "true",
  };
}

/** Runs a line that installs the package under a new prefix, and returns a sandbox for its command. */
async function installPackage(line, cwd, prefix) {
  const settings = await npmSettings(cwd, prefix);
  await tool("sh", ["-c", line], cwd, settings);
  const box = await installerBox(join(prefix, "bin", "quiver"));
  Object.assign(box.env, {
    PATH: `${join(prefix, "bin")}:${MACHINE_PATH}`,
    npm_config_prefix: prefix,
    npm_config_update_notifier: "false",
  });
  return Object.assign(box, { packageRoot: join(prefix, "lib", "node_modules", "quiver-skills") });
}

const README = readFileSync(join(ROOT, "README.md"), "utf8");
const readmeLines = (start) => README.split("\n").filter((line) => line.startsWith(start));

/** Runs the README's `fs-data` examples, with the undo id that this run got in place of the one shown. */
async function expectReadmeExamples(box) {
  const unvarying = (text) =>
    text
      .trim()
      .replace(/"(updateTime|undo)":"[^"]*"/g, "")
      .split("\n")
      .sort();
  const examples = [...README.matchAll(/^\$ (fs-data .*)\n((?:\{.*\n)+)/gm)];
  expect(examples.length).toBeGreaterThan(3);
  let id = "";
  for (const [, line, shown] of examples) {
    const { stdout, stderr } = await box.launch("/bin/sh", ["-c", line.replace(/undo \w+/, `undo ${id}`)])
      .done;
    expect(unvarying(stdout + stderr), line).toEqual(unvarying(shown));
    id = /"undo":"(\w+)"/.exec(stdout)?.[1] ?? id;
  }
}

async function expectReadAndWrite(box, file) {
  const written = await box.launch(file, ["set", "users/ada", "--data", '{"n":9007199254740993}']).done;
  expect(written.code, written.stderr).toBe(0);
  const read = await box.launch(file, ["get", "users/ada"]).done;
  expect(read.stdout).toContain('"data":{"n":9007199254740993}');
}

it("packs every skill and every file that a page links to, and nothing built", async () => {
  const [packed] = JSON.parse(await tool("npm", ["pack", "--json", "--dry-run"], ROOT));
  const paths = packed.files.map(({ path }) => path);
  expect(paths).toEqual(expect.arrayContaining(SKILLS.map(({ name }) => `skills/${name}/scripts/setup`)));
  expect(paths.filter((path) => /(^|\/)(bin|test)\//.test(path))).toEqual([]);
  const linked = paths
    .filter((path) => path.endsWith(".md"))
    .flatMap((page) =>
      [...readFileSync(join(ROOT, page), "utf8").matchAll(/\]\(([\w./-]+)(#[\w-]+)?\)/g)].map(([, target]) =>
        join(dirname(page), target),
      ),
    );
  expect(linked).toContain("docs/install.md");
  expect(linked.filter((target) => !paths.some((path) => path.startsWith(target)))).toEqual([]);
});

describe("outside the checkout", { timeout: 900_000 }, () => {
  it("the README's steps end in examples that run, and a failed upgrade leaves them working", async () => {
    const { cwd } = await sandbox();
    const clone = commitAll(unbuiltClone(join(cwd, "clone")));
    const box = await installPackage(readmeLines("npm install")[0], clone, join(cwd, "prefix"));
    expect(await tool("git", ["status", "--porcelain", "--ignored"], clone)).toBe("");
    rmSync(clone, { recursive: true });

    // One skill is enough, and spares a compile.
    const installed = await box.launch("/bin/sh", [
      "-c",
      readmeLines("quiver install")[0].replace(" gemini-text", ""),
    ]).done;
    expect(installed.notices, installed.stderr).toEqual([expect.stringMatching(/^Next: .*quiver emulator/)]);
    await startEmulator(box);
    await expectReadmeExamples(box);
    const npm = (script) =>
      box.launch("/bin/sh", ["-c", `npm run --silent ${script}`], { cwd: box.packageRoot }).done;
    expect((await npm("start")).stdout).toContain("It is as it was");
    expect((await npm("test")).stderr).toContain("in a git checkout");

    appendFileSync(join(box.packageRoot, "src/commands/fs-data/main.ts"), "this does not parse");
    const upgrade = await box.quiver(["install", "firestore-data"]);
    expect(upgrade).toMatchObject({ code: 1, error: { code: "COMPILE_FAILED" } });
    expect(readdirSync(box.place)).toEqual(["firestore-data"]);
    await expectReadAndWrite(box, join(cwd, "prefix/bin/fs-data"));
    expect((await box.quiver(["doctor"])).record.ok).toBe(true);
  });

  it("a git URL installs an fs-data that works", async () => {
    const { cwd } = await sandbox();
    const repository = commitAll(unbuiltClone(join(cwd, "repository")));
    const box = await installPackage(
      `npm install --global --install-links git+${pathToFileURL(repository)}`,
      cwd,
      join(cwd, "prefix"),
    );
    await withEmulator(box);
    const installed = await box.quiver(["install", "fs-data", "--agent", "claude", "--scope", "project"]);
    expect([installed.code, installed.notices.length], installed.stderr).toEqual([0, 1]);
    await expectReadAndWrite(box, join(box.cwd, ".claude/skills/firestore-data/bin/fs-data"));
  });
});
