import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DryRun } from "../../base/dry-run.ts";
import { Exit, QuiverError } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import { ROOT } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import {
  installedEmulators,
  LOCAL_PROJECT,
  startLocalFirestore,
} from "../../firestore/emulator/local-firestore.ts";

/** Run from source by the Bun that runs us, which spares the wait for a compile. */
const FS_DATA = ["--no-install", join(ROOT, "src", "commands", "fs-data", "main.ts")];

const ADA =
  '{"name":"Ada","age":36,"balance":10.0,"card":9007199254740993,"joined":{"$serverTimestamp":true}}';
const TOM = '{"name":"Tom","age":17}';
const CHANGE = '{"address.city":"London","age":{"$increment":1}}';

function* walkThrough(host: string, home: string): Generator<string> {
  const env = { HOME: home, FIRESTORE_EMULATOR_HOST: host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT };
  function* step(remark: string, ...args: string[]): Generator<string, string> {
    yield `# ${remark}\n$ ${shellCommand(["fs-data", ...args])}\n`;
    const { status, stdout, stderr } = spawnSync(process.execPath, [...FS_DATA, ...args], {
      cwd: home,
      env,
      encoding: "utf8",
    });
    yield `${stdout}${stderr}\n`;
    if (status === 0) return stdout;
    const hint = "Follow the hint in its error above.";
    throw new QuiverError({
      exit: Exit.failed,
      code: "DEMO_FAILED",
      message: `that step exited with ${status}`,
      hint,
    });
  }

  const exact = "10.0 stays a double, and the 16-digit integer stays exact.";
  yield* step(`Create a document. ${exact}`, "create", "users/ada", "--data", ADA);
  yield* step("A collection's path gets a generated id.", "create", "users", "--data", TOM);
  yield* step("Query.", "query", "users", "--where", "age >= 21", "--order-by", "age desc");
  yield* step("Update two fields.", "update", "users/ada", "--data", CHANGE);
  const deleted = yield* step("Delete.", "delete", "users/ada");
  yield* step("Take the delete back.", "undo", JSON.parse(deleted).undo);
  yield* step("It is as it was.", "get", "users/ada");
  yield "To try your own commands, run: quiver emulator (in a checkout: npm run emulator)\n";
}

export default command({
  summary: "Walk through fs-data's main commands on a local Firestore",
  details: "It needs no Google account and no installed skill, and leaves nothing behind.",
  effect: "local",
  input: {},
  examples: ["demo"],
  async *run(_, { dryRun, progress }) {
    if (dryRun) throw new DryRun({ start: installedEmulators()[0] ?? null });
    progress("starting a local Firestore");
    const firestore = await startLocalFirestore();
    const home = mkdtempSync(join(tmpdir(), "quiver-demo-"));
    try {
      yield* walkThrough(firestore.host, home);
    } finally {
      await firestore.stop();
      rmSync(home, { recursive: true, force: true });
    }
  },
});
