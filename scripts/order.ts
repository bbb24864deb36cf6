// npm run order [exe…]: records which functions run as an executable starts, for the compiler to lay out together.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compileWithBun, orderFile } from "../src/build/bun/compile.ts";
import { BUN } from "../src/build/compile.ts";
import { loadProgram, ROOT, selectSkills } from "../src/build/skills.ts";
import { loadCommands } from "../src/cli/command.ts";

for (const skill of selectSkills(process.argv.slice(2))) {
  const folder = mkdtempSync(join(tmpdir(), "quiver-order-"));
  try {
    compileWithBun(skill, { bun: BUN, outfile: join(folder, "recorder"), recordOrder: true });
    // A program's first command is its most used, and a dry run of it needs no server.
    const example = (await loadCommands(await loadProgram(skill)))[0]?.[1].examples[0];
    const env = {
      HOME: folder,
      GOOGLE_CLOUD_PROJECT: "demo",
      BUN_AOT_ORDER_OUT: join(ROOT, orderFile(skill)),
    };
    const run = spawnSync("/bin/sh", ["-c", `./recorder ${example} --dry-run`], {
      cwd: folder,
      env,
      encoding: "utf8",
    });
    if (run.status !== 0) throw new Error(`${skill.executable} ${example} failed: ${run.stderr}`);
    console.log(orderFile(skill));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
