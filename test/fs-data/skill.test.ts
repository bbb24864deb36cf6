import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import { call, geminiCli, shell } from "../support/gemini-cli.ts";
import { executable } from "../support/sandbox.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { database } from "./support/firestore.ts";

it("runs every example in SKILL.md, in order", async () => {
  const box = await database(undefined, {
    "users/ada": { name: "Ada", age: 36, plan: "pro", email: "Ada@example.com", address: { city: "Bath" } },
    "users/bob": { name: "Bob", tel: "01", joined: "2026-01-02" },
    "orders/o1": { user: "users/ada", status: "paid", total: 5, placed: new Date() },
    "users/ada/orders/o1": { total: 5, placed: new Date("2026-06-01") },
  });
  box.write("people.csv", "email,age\nzoe@example.com,30\n");
  for (const line of skillExamples("fs-data")) {
    const { code, stderr } = await runExample(box, "fs-data", line);
    expect(code, `${line}\n${stderr}`).toBe(/^fs-data (sql-write|move) /.test(line) ? 9 : 0);
    expect(stderr).not.toContain("nothing matched");
  }
  expect(await box.stored("archive/ada/orders/o1")).toMatchObject({ total: 5n });
});

it("is installed by Gemini CLI, activated by the model, and run through its shell tool", async () => {
  const box = await database(undefined, { "users/ada": { card: 9007199254740993n } });
  executable("fs-data");
  const installed = join(box.home, ".gemini", "skills", "firestore-data");
  const script = ({ results }) => {
    if (results.length === 0) return call("activate_skill", { name: "firestore-data" });
    // As a real model must, it learns the skill's folder from the activation.
    const fsData = `${results[0].output.match(/\/\S+\/firestore-data/)[0]}/bin/fs-data`;
    if (results.length === 1) return shell(`${fsData} update users/ada --data '{"seen":{"$increment":1}}'`);
    return results.length === 2 ? shell(`${fsData} get users/ada`) : results[2].output;
  };
  const rules = [
    { toolName: "activate_skill" },
    { toolName: "run_shell_command", commandPrefix: `${installed}/bin/fs-data` },
  ];
  const gemini = await geminiCli(box, script, { rules });

  const install = await gemini.run([
    "skills",
    "install",
    join(ROOT, "skills", "firestore-data"),
    "--consent",
  ]);
  expect(install.code, install.stderr).toBe(0);
  const { text, stderr } = await gemini.ask("Mark Ada as seen");
  expect(gemini.conversations[0].system).toContain("Cloud Firestore documents");
  expect(text, stderr).toContain('{"card":9007199254740993,"seen":1}');
  expect(await box.stored("users/ada")).toEqual({ card: 9007199254740993n, seen: 1n });
});
