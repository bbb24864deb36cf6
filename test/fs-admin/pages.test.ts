import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { loadProgram, ROOT } from "../../src/build/skills.ts";
import { runExample, skillExamples, skillPage } from "../support/skill-page.ts";
import { fakeAdmin } from "./fake/server.ts";

it("runs every example in SKILL.md, and those that need the user's word exit 9", async () => {
  const { box, state } = await fakeAdmin();
  state.addBackup("BACKUP_ID");
  const guarded = skillPage("fs-admin").split("## Ask the user first")[1];
  for (const example of skillExamples("fs-admin")) {
    const restore = [...state.operations.keys()].find((name) => name.includes("/restored/"));
    const line = example.replace("OPERATION_ID", restore?.split("/").at(-1));
    const { code, stderr } = await runExample(box, "fs-admin", line);
    expect(code, `${line}\n${stderr}`).toBe(guarded.includes(example) ? 9 : 0);
  }
});

it("maps other tools only to commands that exist", async () => {
  const page = readFileSync(join(ROOT, "docs", "firestore", "admin.md"), "utf8");
  const named = [...page.matchAll(/`(fs-admin|fs-data) ([a-z-]+)`/g)];
  expect(named.length).toBeGreaterThan(24);
  for (const [, executable, command] of named) {
    expect(Object.keys((await loadProgram({ executable })).commands)).toContain(command);
  }
});
