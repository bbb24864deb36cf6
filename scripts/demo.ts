// npm start: builds fs-data, starts a local Firestore, and walks through the main commands.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../src/base/error.ts";
import { shellCommand } from "../src/base/shell.ts";
import { compile, executablePath } from "../src/build/compile.ts";
import { selectSkills } from "../src/build/skills.ts";
import { LOCAL_PROJECT, startLocalFirestore } from "../src/firestore/emulator/local-firestore.ts";

function walkThrough(host: string, home: string): void {
  const env = { HOME: home, FIRESTORE_EMULATOR_HOST: host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT };
  function step(remark: string, ...args: string[]): string {
    console.log(`\n# ${remark}\n$ ${shellCommand(["bin/fs-data", ...args])}`);
    const { status, stdout, stderr } = spawnSync(executablePath({ executable: "fs-data" }), args, {
      env,
      encoding: "utf8",
    });
    process.stdout.write(stdout + stderr);
    if (status !== 0) throw new Error(`That command exited with ${status}.`);
    return stdout;
  }

  const ada =
    '{"name":"Ada","age":36,"balance":10.0,"card":9007199254740993,"joined":{"$serverTimestamp":true}}';
  step(
    "Create a document. 10.0 stays a double, and the 16-digit integer stays exact.",
    "create",
    "users/ada",
    "--data",
    ada,
  );
  step("A collection's path gets a generated id.", "create", "users", "--data", '{"name":"Tom","age":17}');
  step("Query.", "query", "users", "--where", "age >= 21", "--order-by", "age desc");
  step(
    "Update two fields.",
    "update",
    "users/ada",
    "--data",
    '{"address.city":"London","age":{"$increment":1}}',
  );
  const deleted = step("Delete.", "delete", "users/ada");
  step("Take the delete back.", "undo", JSON.parse(deleted).undo);
  step("It is as it was.", "get", "users/ada");
  console.log("\nTo try your own commands, run: npm run emulator");
}

const home = mkdtempSync(join(tmpdir(), "quiver-demo-"));
try {
  console.log("Building fs-data…");
  for (const skill of selectSkills(["fs-data"])) compile(skill);
  console.log("Starting a local Firestore…");
  const firestore = await startLocalFirestore();
  try {
    walkThrough(firestore.host, home);
  } finally {
    await firestore.stop();
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  rmSync(home, { recursive: true, force: true });
}
