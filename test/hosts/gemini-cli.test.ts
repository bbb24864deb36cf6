import { join } from "node:path";
import { expect, it } from "vitest";
import { unbuiltClone } from "../install/support/clone.ts";
import { expectSetupAndRead, firstUse } from "../install/support/first-use.ts";
import { useNpmCache } from "./support/scene.ts";

it.each([
  ["a skill", ["skills", "install", "./skills/firestore-data", "--consent"]],
  ["an extension", ["extensions", "install", ".", "--consent"]],
])("from a clone without dependencies, %s sets itself up and reads", async (_, install) => {
  const { box, cli } = await firstUse(useNpmCache);
  const clone = unbuiltClone(join(box.cwd, "clone"));
  // Installing an extension sends usage statistics whatever the settings say. The namespace stops that.
  const installed = await cli.run(install, { cwd: clone, env: { HTTP_PROXY: "", HTTPS_PROXY: "" } });
  expect(installed.code, installed.stderr).toBe(0);
  expect((await expectSetupAndRead(cli)).output).toContain("Installing dependencies");
});
