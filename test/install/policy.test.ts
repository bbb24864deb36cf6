import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { loadProgram, SKILLS, selectSkills } from "../../src/build/skills.ts";
import { loadCommands } from "../../src/cli/command.ts";
import { geminiPolicy } from "../../src/installer/hosts/gemini-policy.ts";
import { call, geminiCli, shell } from "../support/gemini-cli.ts";
import { installerBox, withEmulator } from "./support/installer.ts";

/** Whether a skill's rules match a command, with JavaScript's regular expressions in place of RE2. */
async function matcher(skill) {
  const policy = await geminiPolicy({ skill, folder: "/skills/x" }, ["/bin/link"]);
  const patterns = [...policy.matchAll(/^commandRegex = (.*)$/gm)].map(
    ([, value]) => new RegExp(`^"(?:${JSON.parse(value)})`),
  );
  return (command) => patterns.some((pattern) => pattern.test(`${JSON.stringify(command)}\0`));
}

it("lets the real Gemini CLI run reads, and nothing that writes", async () => {
  const box = await installerBox();
  await withEmulator(box);
  const binDir = join(box.home, "bin");
  box.env.PATH = binDir;
  await box.install([], { allowReads: true, binDir, compile: async () => {} });
  const [{ folder }] = await box.install(["fs-data"]);
  const path = join(folder, "bin/fs-data");
  await box.launch(path, ["set", "users/ada", "--data", '{"name":"Ada é","age":36}']).done;
  box.write("kept.txt", "mine");

  const reads = [
    `${path} get users/ada`,
    `"${path}" query users --where 'age >= 21' --limit=5`,
    `fs-data query users --where 'name == "Ada é"' --where "age > -1"`,
  ];
  const writes = [
    `${path} delete users/ada`,
    `${path} set users/ada --data '{}'`,
    "fs-data delete-where users --where 'age >= 21' --yes",
    "fs-data --action delete --collection users --doc ada",
    "fs-data get users/ada && fs-data delete users/ada",
    "fs-data get users/ada; fs-data delete users/ada",
    "fs-data get users/ada\nfs-data delete users/ada",
    "fs-data get users/ada | fs-data delete users/ada",
    'fs-data get "$(fs-data delete users/ada)"',
    "fs-data get users/ada > kept.txt",
    "fs-data get users/ada --out kept.txt --force",
    "fs-data get users/ada '--out' new.txt",
    "fs-data export users --out new.txt",
    "fs-data delete users/ada -- --help",
  ];
  const helps = ["fs-data delete --help", `${join(box.place, "firestore-admin/bin/fs-admin")} --help`];
  const turns = [
    call("activate_skill", { name: "firestore-data" }),
    ...[...reads, ...writes, ...helps].map(shell),
  ];
  const cli = await geminiCli(box, ({ results }) => turns[results.length] ?? "Done.");
  const { code, stderr } = await cli.ask("Look Ada up.");
  expect(code, stderr).toBe(0);
  expect(stderr.match(/Policy file error.*\n.*/g)).toBeNull();

  const [activation, ...results] = cli.conversations.at(-1).results;
  expect(activation.output).toContain("bin/fs-data");
  for (const command of reads) expect(results.shift().output, command).toContain('"name":"Ada é"');
  for (const command of writes) expect(results.shift().error, command).toMatch(/denied by policy/);
  expect(results.shift().output).toContain("Usage: fs-data delete");
  expect(results.shift().error).toBeUndefined();
  expect((await box.launch(path, ["get", "users/ada"]).done).record.data.age).toBe(36);
  expect([box.read("kept.txt"), existsSync(join(box.cwd, "new.txt"))]).toEqual(["mine", false]);
});

it.each(SKILLS)("allows a command of $executable exactly where it is declared a read", async (skill) => {
  const allows = await matcher(skill);
  for (const [name, { effect }] of await loadCommands(await loadProgram(skill))) {
    const line = `${skill.executable} ${name}`;
    expect([allows(line), allows(`${line} a/b --full`)], line).toEqual([
      effect === "read",
      effect === "read",
    ]);
    expect([allows(`${line} --out x`), allows(`${line}x`)], line).toEqual([false, false]);
  }
});

it("allows no spelling that bash turns into --out or a second command", async () => {
  const allows = await matcher(selectSkills(["fs-data"])[0]);
  const quoted = ["''", '""', "'-'", '"-"', "'--out'", '"--out"', "'ut'", "'a b'", '"$E"'];
  const pieces = [..." -'\"\\=;\n*{},a", ...quoted, "--", "-out", "--o", "out", "$E", " --select"];
  const words = fc.array(fc.constantFrom(...pieces), { maxLength: 5, size: "max" });
  const samples = await fc.sample(words, { numRuns: 30_000 });
  const lines = samples.map((parts) => ` ${parts.join("")}`);
  const allowed = [...new Set(lines)].filter((line) => allows(`fs-data get${line}`));
  expect(allowed.length).toBeGreaterThan(300);

  const input = ['set -e; f() { printf "<%s>" "$@"; printf @; }', ...allowed.map((line) => `f${line}`)].join(
    "\n",
  );
  const seen = execFileSync("bash", { input, encoding: "utf8" }).split("@").slice(0, -1);
  expect(seen).toHaveLength(allowed.length);
  expect(seen.filter((words) => /<--out[>=]/.test(words))).toEqual([]);
});
