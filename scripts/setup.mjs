// Installs the dependencies when they are missing or older than the lockfile. It is plain JavaScript
// because it runs on the machine's own Node, before the one that runs TypeScript is installed.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** @type {(path: string) => Record<string, { version?: string, optional?: boolean }>} */
function packagesIn(path) {
  try {
    return JSON.parse(readFileSync(root + path, "utf8")).packages;
  } catch {
    return {};
  }
}

const installed = packagesIn("node_modules/.package-lock.json");
const stale = Object.entries(packagesIn("package-lock.json")).some(
  ([path, { version, optional }]) => path !== "" && !optional && installed[path]?.version !== version,
);

if (stale) {
  console.error("Installing dependencies…");
  const { status } = spawnSync("npm ci --include=dev --loglevel=error", {
    cwd: root,
    stdio: "inherit",
    shell: true,
  });
  process.exit(status ?? 1);
}
