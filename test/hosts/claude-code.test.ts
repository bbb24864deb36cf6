import { join } from "node:path";
import { expect, it } from "vitest";
import { shellWord } from "../../src/base/shell.ts";
import { unbuiltClone } from "../install/support/clone.ts";
import { inTurn } from "../support/agent-host.ts";
import { call, claudeCode, shell } from "../support/claude-code.ts";
import { allowReadsAsHinted, commandRunner, errorIn, scene, useNpmCache } from "./support/scene.ts";

const SANDBOX = { enabled: true, failIfUnavailable: true };
const ACTIVATE = call("Skill", { skill: "firestore-data" });
const APPROVED = ["--allowedTools", "Skill", "Bash"];

async function claudeScene(settings, homeName) {
  const box = await scene("claude", homeName);
  const read = `${shellWord(box.path)} get users/ada`;
  const write = `${shellWord(box.path)} update users/ada --data '{"age":37}'`;
  return { box, read, write, cli: await commandRunner(claudeCode, shell, box, { settings }) };
}

it("finds the skill, and reads and writes", async () => {
  const { box, cli, read, write } = await claudeScene();
  await box.install();
  const [, got, written] = await cli.outputs([ACTIVATE, read, write], APPROVED);
  expect(JSON.stringify(cli.conversations[0].body)).toContain("firestore-data: Read, query");
  expect(cli.conversations.at(-1).prompts.join()).toContain("bin/fs-data");
  expect([got, written]).toEqual([
    expect.stringContaining('"name":"Ada"'),
    expect.stringContaining('"undo"'),
  ]);
});

it.each([
  ["its path", "", (box) => box.path],
  ["its name, where the path has a space", "Ada Lovelace", () => "fs-data"],
])(
  "in its sandbox, gives a hint whose setting lets a read and a write out by %s",
  async (_, name, program) => {
    const { box, cli, read, write } = await claudeScene({ sandbox: SANDBOX }, name);
    await box.install();
    const errors = (await cli.outputs([read, write], APPROVED)).map(errorIn);
    expect(errors).toMatchObject([{ code: "SANDBOXED", retryable: false }, { retryable: false }]);
    const excludedCommands = errors.map(({ hint }) =>
      JSON.parse(/add (".*") to sandbox.excludedCommands/.exec(hint)[1]),
    );
    box.write("../home/.claude/settings.json", { sandbox: { ...SANDBOX, excludedCommands } });
    const link = /run: (ln -s .*) A_FOLDER_ON_THE_PATH/.exec(errors[0].hint)?.[1];
    if (link) await box.launch("/bin/sh", ["-c", `${link} ~/claude-bin`]).done;

    const again = [read, write].map((line) => line.replace(shellWord(box.path), program(box)));
    const [got, written] = await cli.outputs(again, APPROVED);
    expect(got).toContain('"name":"Ada"');
    expect((await box.fsData("undo", JSON.parse(written).undo)).record.restored).toBe(1);
  },
);

it("in its sandbox, gives a hint whose quiver install lets the skill and its reads run unasked", async () => {
  const { box, cli, read } = await claudeScene({ sandbox: SANDBOX });
  await box.install();
  await allowReadsAsHinted(box, (await cli.outputs([read], APPROVED))[0]);
  expect(await cli.outputs([ACTIVATE, read])).toEqual([
    expect.stringContaining("Launching"),
    expect.stringContaining('"name":"Ada"'),
  ]);
});

it.each([
  ["without its sandbox", {}, ""],
  ["in its sandbox", { sandbox: SANDBOX }, ""],
  ["from a path with a space", {}, "Ada Lovelace"],
])("with --allow-reads, runs reads and nothing that writes, %s", async (_, settings, name) => {
  const { box, cli, read, write } = await claudeScene(settings, name);
  const binDir = join(box.home, "bin");
  box.env.PATH += `:${binDir}`;
  await box.install({ allowReads: true, binDir });
  const quoted = `"${box.path}" get users/ada`;
  const reads = [read, ...(settings.sandbox ? [] : [quoted]), `fs-data query users --where 'name == "Ada"'`];
  const outs = ["--out", "'--out'", '--o"ut"', "--o\\ut", "--o{ut,ut}", "--ou$'t'"].map(
    (flag) => `${flag} ../home/made`,
  );
  const writes = [
    write,
    `${read} && ${write}`,
    `${read}\n${write}`,
    `${read} | ${write}`,
    `${read} "$(${write})"`,
    `${read} > ../home/made`,
    `F=--ou; ${read} \${F}t ../home/made`,
    "fs-data --action delete --collection users --doc ada",
    "fs-data delete users/ada -- --help",
    ...outs.flatMap((out) => [`${read} ${out}`, `${quoted} ${out}`]),
  ];
  const page = call("Read", { file_path: join(box.path, "../../references/commands.md"), limit: 1 });
  const outputs = await cli.outputs([page, ...reads, ...writes]);
  expect(outputs.shift()).toContain("# fs-data commands");
  for (const line of reads) expect(outputs.shift(), line).toContain('"name":"Ada"');
  expect(outputs).toHaveLength(writes.length);
  expect((await box.fsData("get", "users/ada")).record.data).toEqual({ name: "Ada" });
  expect(box.exists("../home/made"), outputs.join("\n")).toBe(false);
});

it("installs the repository as a plugin, whose skill sets itself up and reads", async () => {
  const box = await scene("claude");
  const clone = unbuiltClone(join(box.home, "clone"));
  useNpmCache(box);
  const folderOf = ({ prompts }) => /Base directory for this skill: (.*)/.exec(prompts.join("\n"))[1];
  const cli = await claudeCode(
    box,
    inTurn([
      call("Skill", { skill: "quiver:firestore-data" }),
      (seen) => shell(`sh ${folderOf(seen)}/scripts/setup`, { timeout: 500_000 }),
      (seen) => shell(`${folderOf(seen)}/bin/fs-data get users/ada`),
    ]),
  );
  for (const args of [
    ["validate", clone],
    ["marketplace", "add", clone],
    ["install", "quiver@quiver"],
  ]) {
    const { code, stdout, stderr } = await cli.run(["plugin", ...args]);
    expect(code, stdout + stderr).toBe(0);
  }
  await cli.ask("Look Ada up.", APPROVED);
  const [, setup, read] = cli.conversations.at(-1).results;
  expect(read.output, setup.output).toContain('"name":"Ada"');
});
