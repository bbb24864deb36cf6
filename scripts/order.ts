// npm run order [exe…]: records which functions run in a short call, for the compiler to lay out together.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compileWithBun, orderFiles } from "../src/build/bun/compile.ts";
import { BUN } from "../src/build/compile.ts";
import { loadProgram, ROOT, type Skill, selectSkills } from "../src/build/skills.ts";
import { loadCommands } from "../src/cli/command.ts";
import {
  installedEmulators,
  LOCAL_PROJECT,
  startLocalFirestore,
} from "../src/firestore/emulator/local-firestore.ts";

function record(folder: string, commandLine: string, file: string, emulator?: string): void {
  const env = {
    HOME: folder,
    GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT,
    FIRESTORE_EMULATOR_HOST: emulator,
    BUN_AOT_ORDER_OUT: join(ROOT, file),
  };
  const run = spawnSync("/bin/sh", ["-c", `./recorder ${commandLine}`], {
    cwd: folder,
    env,
    encoding: "utf8",
  });
  if (run.status !== 0) throw new Error(`${commandLine} failed: ${run.stderr}`);
  console.log(file);
}

/** A dry run would leave out the reply's way to the output, and the journal. */
async function recordOnEmulator(folder: string, skill: Skill): Promise<void> {
  const [main, write] = orderFiles(skill);
  const { host, stop } = await startLocalFirestore(installedEmulators().at(-1));
  try {
    // Only the second run is kept: the first makes the journal, and finds no document.
    for (const age of [36, 37]) {
      record(folder, `set users/ada --data '{"name":"Ada","age":${age},"tags":["a"]}'`, write, host);
    }
    record(folder, "get users/ada", main, host);
  } finally {
    await stop();
  }
}

/** A program's first command is its most used, and a dry run of it needs no server. */
async function recordDryRun(folder: string, skill: Skill): Promise<void> {
  const example = (await loadCommands(await loadProgram(skill)))[0]?.[1].examples[0];
  record(folder, `${example} --dry-run`, orderFiles(skill)[0]);
}

for (const skill of selectSkills(process.argv.slice(2))) {
  const folder = mkdtempSync(join(tmpdir(), "quiver-order-"));
  try {
    compileWithBun(skill, { bun: BUN, outfile: join(folder, "recorder"), recordOrder: true });
    await (skill.executable === "fs-data" ? recordOnEmulator : recordDryRun)(folder, skill);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
