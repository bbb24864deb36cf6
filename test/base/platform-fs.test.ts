import { spawnSync } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { BUN } from "../../src/build/compile.ts";
import { ROOT } from "../../src/build/skills.ts";

function evaluate(runtime, expression) {
  const source = `import * as fs from "#platform/fs.ts"; console.log(JSON.stringify(${expression}))`;
  const options = { cwd: ROOT, encoding: "utf8", env: { BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" } };
  const { status, stdout, stderr } = spawnSync(runtime, ["-e", source], options);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

it("both sides of #platform/fs.ts offer the same functions", () => {
  const names = "Object.keys(fs).sort()";
  expect(evaluate(BUN, names)).toEqual(evaluate(process.execPath, names));
});

it.each([[BUN], [process.execPath]])("existsSync tells what is there from what is not: %#", (runtime) => {
  const folder = mkdtempSync(join(tmpdir(), "quiver-exists-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const at = (name) => join(folder, name);
  for (const name of ["empty", "from 1970", "é 😀 %41"]) writeFileSync(at(name), "");
  utimesSync(at("from 1970"), 0, 0);
  mkdirSync(at("folder"));
  symlinkSync(at("empty"), at("link"));
  symlinkSync(at("absent"), at("dangling"));
  const present = ["empty", "from 1970", "é 😀 %41", "folder", "link"].map(at);
  const absent = ["absent", "dangling", "empty/below", "a\0b", "x".repeat(300), "x/".repeat(3000)].map(at);
  const paths = JSON.stringify([...present, ...absent, ""]);
  expect(evaluate(runtime, `${paths}.filter((path) => fs.existsSync(path))`)).toEqual(present);
});

it("no module that fs-data get loads imports node:fs itself, which would load it before the request", () => {
  const loaded = new Set(["main.ts", "get.ts"].map((file) => join(ROOT, "src/commands/fs-data", file)));
  const direct = [];
  for (const file of loaded) {
    for (const [, name] of readFileSync(file, "utf8").matchAll(/^import (?!type )[^;]*?"([^"]+)";/gm)) {
      if (name.startsWith(".")) loaded.add(join(dirname(file), name));
      if (name.startsWith("node:fs")) direct.push(relative(ROOT, file));
    }
  }
  expect(loaded).toContain(join(ROOT, "src/cli/terminal.ts"));
  expect(direct, 'import from "#platform/fs.ts"').toEqual([]);
});
