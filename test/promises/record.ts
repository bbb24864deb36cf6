// npm run record-promises: records what this checkout offers and stores, as the version in package.json.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { FIXTURES, PACKAGE, ROOT } from "./support/releases.ts";

function testsPass(env) {
  const args = [
    join(ROOT, "node_modules", "vitest", "vitest.mjs"),
    "run",
    "test/promises",
    ...process.argv.slice(2),
  ];
  return (
    spawnSync(process.execPath, args, { cwd: ROOT, stdio: "inherit", env: { ...process.env, ...env } })
      .status === 0
  );
}

const folder = join(FIXTURES, PACKAGE.version);
if (existsSync(folder)) {
  console.error(
    `${PACKAGE.version} is recorded already, and a release's recording never changes. Raise the version first.`,
  );
  process.exit(1);
}

mkdirSync(folder, { recursive: true });
// The second run shows that the recording holds in another sandbox, and that earlier ones still do.
if (testsPass({ QUIVER_RECORD_PROMISES: folder }) && testsPass({})) {
  console.log(`Recorded ${folder}. Read it, and commit it.`);
} else {
  rmSync(folder, { recursive: true });
  console.error("Nothing was recorded. Fix the failures above, and run this again.");
  process.exitCode = 1;
}
