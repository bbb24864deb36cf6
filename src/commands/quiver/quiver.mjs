#!/usr/bin/env node
// Starts the typed installer with the Bun that came with this package. It is plain JavaScript because
// Node 20 runs no TypeScript, and no Node runs it under node_modules.
import { spawn } from "node:child_process";
import { statSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import { isatty } from "node:tty";
import { fileURLToPath } from "node:url";

const here = dirname(fileURLToPath(import.meta.url));

/** Until its install script runs, the package `bun` holds a placeholder of a few hundred bytes. */
const SMALLEST_BUN = 1e6;

/** @type {(from: string, name: string) => string | undefined} */
function packageFolder(from, name) {
  try {
    return dirname(createRequire(join(from, "package.json")).resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}

/** Bun's install script moves the binary out of its platform's package. It may or may not have run. */
function findBun() {
  const wrapper = packageFolder(here, "bun");
  if (!wrapper) return undefined;
  const platform = `${process.platform.replace("win32", "windows")}-${process.arch.replace("arm64", "aarch64")}`;
  const folders = ["", "-musl"].flatMap(
    (libc) => packageFolder(wrapper, `@oven/bun-${platform}${libc}`) ?? [],
  );
  return [wrapper, ...folders]
    .flatMap((folder) => [join(folder, "bin", "bun.exe"), join(folder, "bin", "bun")])
    .find((file) => (statSync(file, { throwIfNoEntry: false })?.size ?? 0) >= SMALLEST_BUN);
}

/** @type {(message: string) => never} */
function fail(message) {
  const hint =
    "Install quiver-skills again with its optional dependencies (npm install --include=optional), " +
    "on Linux, macOS or Windows, x64 or arm64.";
  const error = { code: "COMPILER_MISSING", message, hint, retryable: false };
  writeSync(2, `${JSON.stringify({ error })}\n`);
  process.exit(1);
}

const bun = findBun() ?? fail(`Bun for ${process.platform} ${process.arch} is not installed`);

// A .env or bunfig.toml in the user's folder must not change a setting or run code.
const flags = ["--no-env-file", "--no-install", `--config=${join(here, "bunfig.toml")}`];
const child = spawn(bun, [...flags, join(here, "main.ts"), "--", ...process.argv.slice(2)], {
  stdio: "inherit",
  env: { ...process.env, BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" },
});

process.on("SIGTERM", () => child.kill("SIGTERM"));
// A terminal sends Ctrl-C to the child itself, and a second one would cut its clean-up short.
process.on("SIGINT", () => isatty(0) || child.kill("SIGINT"));
child.on("error", (error) => fail(`cannot start ${bun}: ${error.message}`));
child.on("exit", (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
