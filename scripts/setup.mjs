// Installs the dependencies when they are missing or older than the lockfile. It is plain JavaScript
// because it runs on the machine's own Node, before the one that runs TypeScript is installed.
// With --omit-dev it asks only for what `quiver` needs.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const lockFile = `${root}.build/setup.lock`;
const omitDev = process.argv.includes("--omit-dev");

/** @type {(path: string) => Record<string, { version?: string, optional?: boolean, dev?: boolean, devOptional?: boolean }>} */
function packagesIn(path) {
  try {
    return JSON.parse(readFileSync(root + path, "utf8")).packages;
  } catch {
    return {};
  }
}

function isStale() {
  const installed = packagesIn("node_modules/.package-lock.json");
  return Object.entries(packagesIn("package-lock.json")).some(
    ([path, { version, optional, dev, devOptional }]) =>
      path !== "" && !optional && !(omitDev && (dev || devOptional)) && installed[path]?.version !== version,
  );
}

/** @type {(error: unknown) => unknown} */
const codeOf = (error) => error instanceof Error && "code" in error && error.code;

function holderHasDied() {
  try {
    // The file is empty for a moment after it is made.
    process.kill(Number(readFileSync(lockFile, "utf8")) || process.pid, 0);
    return false;
  } catch (error) {
    return codeOf(error) === "ESRCH";
  }
}

/** Two skills may be set up from one checkout at once, and `npm ci` starts by deleting node_modules. */
async function lock() {
  mkdirSync(`${root}.build`, { recursive: true });
  for (let attempt = 0; ; attempt++) {
    try {
      writeFileSync(lockFile, String(process.pid), { flag: "wx" });
      process.on("exit", () => rmSync(lockFile, { force: true }));
      return;
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    if (attempt % 300 === 0) console.error(`Waiting for the install that holds ${lockFile}…`);
    if (holderHasDied()) rmSync(lockFile, { force: true });
    else await setTimeout(200);
  }
}

// npm leaves the lockfile out of a package, and installs its dependencies itself.
if (!omitDev && !existsSync(`${root}package-lock.json`)) {
  console.error("This script is for work on Quiver, in a git checkout. In the package, run: quiver --help");
  process.exit(1);
}

if (isStale()) {
  await lock().catch((error) => {
    console.error(`Cannot install dependencies in ${root}: ${error.message}`);
    process.exit(1);
  });
  if (isStale()) {
    console.error("Installing dependencies…");
    const which = omitDev ? "--omit=dev --ignore-scripts --no-audit --no-fund" : "--include=dev";
    const { status } = spawnSync(`npm ci ${which} --loglevel=error`, {
      cwd: root,
      stdio: "inherit",
      shell: true,
    });
    process.exit(status ?? 1);
  }
}
