import { expect } from "vitest";
import { inTurn } from "../../support/agent-host.ts";
import { call, geminiCli, shell } from "../../support/gemini-cli.ts";
import { installerBox, withEmulator } from "./installer.ts";

/** The model knows the skill's folder only from what activating it showed. */
const folderOf = ({ results }) => /\/\S*\/firestore-data(?=\/?$)/m.exec(results[0].output)[0];
const read = (seen) => shell(`${folderOf(seen)}/bin/fs-data get users/ada`);

/** Gemini CLI with a model that activates firestore-data, tries a read, runs setup, and reads again. */
export async function firstUse(prepare = () => {}) {
  const box = await installerBox();
  await withEmulator(box);
  await box.ok(["set", "users/ada", "--data", '{"name":"Ada"}'], { executable: "fs-data" });
  const setup = (seen) => shell(`sh ${folderOf(seen)}/scripts/setup`);
  const script = inTurn([call("activate_skill", { name: "firestore-data" }), read, setup, read]);
  const rules = ["activate_skill", "run_shell_command"].map((toolName) => ({ toolName }));
  prepare(box);
  return { box, cli: await geminiCli(box, script, { rules }) };
}

/** Returns the result of the setup. */
export async function expectSetupAndRead(cli) {
  const { code, stderr } = await cli.ask("Look Ada up.");
  expect(code, stderr).toBe(0);
  const [activation, missing, setup, found] = cli.conversations.at(-1).results;
  expect(activation.output).toContain("run this skill's `scripts/setup`");
  expect(missing.output).toContain("No such file");
  expect(found.output, JSON.stringify([setup, found])).toContain('"name":"Ada"');
  return setup;
}
