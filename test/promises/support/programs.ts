import { join } from "node:path";
import { parse as shellWords } from "shell-quote";
import { expect } from "vitest";
import { executable } from "../../support/sandbox.ts";
import { PACKAGE, ROOT } from "./releases.ts";

/**
 * Starts a command line such as `QUIVER_READ_ONLY=1 fs-data undo ID` in a sandbox. A word that is a key of
 * `words` stands for its value.
 */
export function start(box, line, { words = {}, env = {}, ...options } = {}) {
  const all = shellWords(line).map((word) => (Object.hasOwn(words, word) ? words[word] : word));
  const assignments = all.splice(
    0,
    all.findIndex((word) => !/^[A-Z_]+=/.test(word)),
  );
  const variables = Object.fromEntries(assignments.map((word) => word.split(/=(.*)/s, 2)));
  const [program, ...args] = all;
  const [file, ...lead] =
    program === "quiver" ? [process.execPath, join(ROOT, PACKAGE.bin.quiver)] : [executable(program)];
  return box.launch(file, [...lead, ...args], { ...options, env: { ...env, ...variables } });
}

export const run = (box, line, options) => start(box, line, options).done;

/** Runs a command line that must succeed. */
export async function ok(box, line, options) {
  const result = await run(box, line, options);
  expect(result.code, `${line}\n${result.stderr}`).toBe(0);
  return result;
}
