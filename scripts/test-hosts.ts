// npm run test:hosts [-- vitest's arguments]: fetches what the tests need, then runs them with only loopback.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../src/base/digest.ts";
import { messageOf } from "../src/base/error.ts";
import { ROOT } from "../src/build/skills.ts";
import { findOnPath } from "../src/firestore/emulator/local-firestore.ts";
import { ARM64_LIBRARIES, HOST_PACKAGES, HOSTS, NPM_CACHE } from "./hosts/locations.ts";
import { fetchRuntime } from "./release/runtime.ts";
import { selectTargets } from "./release/targets.ts";
import { runTool } from "./release/tool.ts";

/** Each tool, and the Debian package that has it. */
const TOOLS = {
  unshare: "util-linux",
  ip: "iproute2",
  bwrap: "bubblewrap",
  socat: "socat",
  "qemu-aarch64": "qemu-user",
  tmux: "tmux",
  zsh: "zsh",
  fish: "fish",
  curl: "curl",
  unzip: "unzip",
};

function assertTools(): void {
  if (process.platform !== "linux" || process.arch !== "x64") throw new Error("These tests need Linux x64.");
  const missing = Object.entries(TOOLS).flatMap(([tool, name]) => (findOnPath(tool) ? [] : name));
  if (!existsSync(ARM64_LIBRARIES)) missing.push("libc6-arm64-cross");
  if (missing.length > 0) throw new Error(`First run: sudo apt-get install ${missing.join(" ")}`);
}

function fetchHosts(): void {
  mkdirSync(HOSTS, { recursive: true });
  writeFileSync(join(HOSTS, "package.json"), JSON.stringify({ private: true, dependencies: HOST_PACKAGES }));
  runTool("npm", ["install", "--ignore-scripts", "--prefer-offline", "--no-audit"], HOSTS);
}

/** Lets a fresh clone run `npm ci` where there is no network. */
function fillNpmCache(): void {
  const stamp = join(NPM_CACHE, digest(readFileSync(join(ROOT, "package-lock.json"))));
  if (existsSync(stamp)) return;
  const scratch = join(HOSTS, "scratch");
  mkdirSync(scratch, { recursive: true });
  for (const file of ["package.json", "package-lock.json"])
    copyFileSync(join(ROOT, file), join(scratch, file));
  runTool("npm", ["ci", "--omit=dev", "--ignore-scripts", "--no-audit", "--cache", NPM_CACHE], scratch);
  rmSync(scratch, { recursive: true });
  writeFileSync(stamp, "");
}

try {
  assertTools();
  console.log("Fetching the hosts, if they are not here yet…");
  fetchHosts();
  fillNpmCache();
  for (const target of selectTargets(["linux-arm64"])) fetchRuntime(target);

  const vitest = [process.execPath, join(ROOT, "node_modules/vitest/vitest.mjs"), "run"];
  const isolated = [...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--net"];
  const command = [...vitest, "--config", "test/hosts/vitest.config.ts", ...process.argv.slice(2)];
  const { status } = spawnSync(
    "unshare",
    [...isolated, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...command],
    {
      cwd: ROOT,
      stdio: "inherit",
      // Codex refuses a home inside /tmp, and its sandbox leaves that folder writable.
      env: { ...process.env, TMPDIR: "/var/tmp" },
    },
  );
  process.exitCode = status ?? 1;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
