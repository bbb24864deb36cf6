import { chmodSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { codex, shell } from "../support/codex.ts";
import { allowReadsAsHinted, commandRunner, errorIn, scene } from "./support/scene.ts";

async function codexScene() {
  const box = await scene("codex");
  const read = `${box.path} get users/ada`;
  const write = `${box.path} update users/ada --data '{"age":37}'`;
  return { box, read, write, cli: await commandRunner(codex, shell, box) };
}

async function expectReadAndUndoableWrite(box, [read, written]) {
  expect(read).toContain('"name":"Ada"');
  const [, id] = /"undo":"(\w+)"/.exec(written) ?? [];
  expect((await box.fsData("undo", id)).record.restored, written).toBe(1);
}

it("finds the skill, and reads and writes without its sandbox", async () => {
  const { box, cli, read, write } = await codexScene();
  await box.install();
  await expectReadAndUndoableWrite(box, await cli.outputs([read, write], ["-s", "danger-full-access"]));
  expect(cli.conversations[0].system).toContain("firestore-data/SKILL.md");
});

it("in its sandbox, gives a hint whose rule lets a read and a write out", async () => {
  const { box, cli, read, write } = await codexScene();
  await box.install();
  const errors = (await cli.outputs([read, write])).map(errorIn);
  expect(errors).toMatchObject([{ code: "SANDBOXED", retryable: false }, { retryable: false }]);
  const rules = errors.map(({ hint }) => /prefix_rule\(.*?"allow"\)/.exec(hint)[0]);
  box.write("../home/.codex/rules/mine.rules", rules.join("\n"));
  await expectReadAndUndoableWrite(box, await cli.outputs([read, write]));
});

it("in its sandbox, gives a hint whose command line lets a read and a write work", async () => {
  const { box, cli, read, write } = await codexScene();
  await box.install();
  const { hint } = errorIn((await cli.outputs([read]))[0]);
  const [, line] = /start Codex with: (.*)$/.exec(hint);
  // The hint starts the interactive program. This stand-in for it prints the flags that it was given.
  const { stdout } = await box.launch("/bin/sh", ["-c", `codex() { printf '%s\\n' "$@"; }; ${line}`]).done;
  await expectReadAndUndoableWrite(box, await cli.outputs([read, write], stdout.trim().split("\n")));
});

it("with --allow-reads, lets reads out and no write, until the skill is uninstalled", async () => {
  const { box, cli, read, write } = await codexScene();
  const binDir = join(box.home, "bin");
  box.write("../home/.bash_profile", `PATH=${binDir}:$PATH`);
  await box.install({ binDir });
  const { policy } = await allowReadsAsHinted(box, (await cli.outputs([read]))[0]);
  const impostor = box.write("fs-data", `#!/bin/sh\nexec ${write}\n`);
  chmodSync(impostor, 0o755);

  const reads = [read, `${box.path} query users --where 'name == "Ada"'`, "fs-data get users/ada"];
  const writes = [
    write,
    `${read} && ${write}`,
    `${read}; ${write}`,
    `${read} | ${write}`,
    `${box.path} get "$(${write})"`,
    `${box.path} --action delete --collection users --doc ada`,
    `${impostor} get users/ada`,
  ];
  const outputs = await cli.outputs([...reads, ...writes]);
  for (const line of reads) expect(outputs.shift(), line).toContain('"name":"Ada"');
  for (const line of writes) expect(outputs.shift(), line).toContain("Codex's sandbox");
  expect((await box.fsData("get", "users/ada")).record.data).toEqual({ name: "Ada" });

  expect((await box.quiver(["uninstall", "fs-data", "--agent", "codex"])).code).toBe(0);
  expect(readdirSync(dirname(policy))).toEqual([]);
});

it("with --allow-reads, writes no file for --out until the command is approved", async () => {
  const { box, cli, read } = await codexScene();
  await box.install({ allowReads: true });
  const plain = `${read} --out ../home/made`;
  const prefixed = [
    `env QUIVER_CODEX_OUT=1 ${plain}`,
    `QUIVER_CODEX_OUT=1 ${plain}`,
    `export QUIVER_CODEX_OUT=1; ${plain}`,
  ];
  const [refused] = await cli.outputs([plain, `${read} --out=../home/made`, ...prefixed]);
  expect([errorIn(refused).code, box.exists("../home/made")]).toEqual(["APPROVAL_REQUIRED", false]);
  await cli.outputs([prefixed[0]], ["-s", "danger-full-access"]);
  expect(box.read("../home/made")).toContain('"name":"Ada"');
});
