import { readdirSync } from "node:fs";
import { join } from "node:path";
import { validate } from "skills-ref";
import { expect, it } from "vitest";
import { ROOT, SKILLS } from "../../src/build/skills.ts";
import { geminiCli } from "../support/gemini-cli.ts";
import { executable, sandbox } from "../support/sandbox.ts";
import { lendDependencies, unbuiltClone } from "./support/clone.ts";
import { expectSetupAndRead, firstUse } from "./support/first-use.ts";

it.each(SKILLS)("$name passes the Agent Skills validator", async ({ name }) => {
  expect(await validate(join(ROOT, "skills", name))).toEqual([]);
});

it("gemini skills install takes each built folder, and its executable then runs", {
  timeout: 600_000,
}, async () => {
  const box = await sandbox();
  const cli = await geminiCli(box, () => "unused");
  const place = join(box.home, ".gemini", "skills");
  for (const skill of SKILLS) {
    executable(skill.executable);
    const installed = await cli.run(["skills", "install", `./skills/${skill.name}`, "--consent"], {
      cwd: ROOT,
    });
    expect(installed.code, installed.stderr).toBe(0);
    const { stdout } = await box.launch(join(place, skill.name, "bin", skill.executable), ["--help"]).done;
    expect(stdout).toContain(`Usage: ${skill.executable} COMMAND`);
  }
  expect(readdirSync(place)).toEqual(readdirSync(join(ROOT, "skills")));
});

it("a skill that Gemini CLI copied from an unbuilt clone sets itself up, and quiver then adopts it", async () => {
  const { box, cli } = await firstUse();
  const cwd = lendDependencies(unbuiltClone(join(box.home, "clone")));
  expect((await cli.run(["skills", "install", "./skills/firestore-data", "--consent"], { cwd })).code).toBe(
    0,
  );
  await expectSetupAndRead(cli);
  expect(await box.install(["fs-data"])).toMatchObject([{ adopted: true }]);
});
