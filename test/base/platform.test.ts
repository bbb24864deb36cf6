import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { sample, string, uint8Array } from "fast-check";
import { describe, expect, it } from "vitest";
import { BUN } from "../../src/build/compile.ts";
import { ROOT } from "../../src/build/skills.ts";

const RUNTIMES = { node: process.execPath, bun: BUN };

/** Runs a module in the project, and returns the JSON that it prints. */
function evaluate(runtime, source, input = "") {
  const options = { cwd: ROOT, encoding: "utf8", input, env: { BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" } };
  const { status, stdout, stderr } = spawnSync(RUNTIMES[runtime], ["-e", source], options);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

function digestsUnder(runtime, contents) {
  const source = `
    import { readFileSync } from "node:fs";
    import { digest } from "./src/base/digest.ts";
    const view = (bytes) => Uint8Array.from([7, ...bytes]).subarray(1);
    const contents = JSON.parse(readFileSync(0, "utf8"));
    console.log(JSON.stringify(contents.map((each) => digest(Array.isArray(each) ? view(each) : each))));`;
  return evaluate(runtime, source, JSON.stringify(contents));
}

it("every module under #platform has a side for Bun and one for Node", () => {
  const [bun, node] = ["bun", "node"].map((side) => readdirSync(join(ROOT, "src/base/platform", side)));
  expect(bun).toEqual(node);
});

describe.each(Object.keys(RUNTIMES))("under %s", (runtime) => {
  it("#platform leads to that runtime's side", () => {
    const source = 'console.log(JSON.stringify(import.meta.resolve("#platform/sha256.ts")))';
    expect(evaluate(runtime, source)).toContain(`/platform/${runtime}/`);
  });

  it("digest gives the values of NIST's examples", () => {
    const abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    expect(digestsUnder(runtime, ["abc", [97, 98, 99], "a".repeat(1e6)])).toEqual([
      abc,
      abc,
      "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0",
    ]);
  });
});

it("both sides digest any text and any bytes alike", async () => {
  const contents = [
    ...["", "é", "\ud800", "a\udc00b", "\0"],
    ...(await sample(string({ unit: "binary" }), 200)),
    ...(await sample(uint8Array({ maxLength: 300 }), 200)).map((bytes) => [...bytes]),
  ];
  expect(digestsUnder("bun", contents)).toEqual(digestsUnder("node", contents));
});
