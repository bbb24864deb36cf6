import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { flagWords, keepQuotesClosed, shellCommand } from "../../src/base/shell.ts";

const PRINTABLE = [..."ab1 ,;:\"'=+-@$`\\é!#%&*?~^|<>(){}[]", "$(touch PWN)", "`touch PWN`", "=ls", "😀"];
const CONTROLS = [..."\t\n\r\u001b\u0003\u007f\u0085\u202e"];
const wordsOf = (units) => fc.sample(fc.string({ unit: fc.constantFrom(...units) }), { numRuns: 300 });

/** Types a line into a shell, and returns the words that `printf` got and the files that appeared. */
function paste([shell, ...options], line) {
  const cwd = mkdtempSync(join(tmpdir(), "quiver-test-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const { stdout } = spawnSync(shell, options, {
    cwd,
    env: { PATH: "/usr/bin:/bin", HOME: cwd, HISTFILE: "/dev/null", LC_ALL: "C.UTF-8" },
    input: `printf '%s\\0' ${line}\n`,
    encoding: "utf8",
  });
  return { words: stdout.split("\0").slice(0, -1), files: readdirSync(cwd) };
}

const SHELLS = {
  bash: ["/bin/bash", "--norc", "-H", "-o", "history"],
  zsh: ["/bin/zsh", "-f", "-o", "extendedglob", "-o", "magicequalsubst"],
};

for (const [name, shell] of Object.entries(SHELLS)) {
  describe.skipIf(!existsSync(shell[0]))(name, () => {
    it("gets any word unchanged", async () => {
      const words = ["=ls", "a==ls", "a=b:=ls", ...(await wordsOf([...PRINTABLE, ...CONTROLS]))];
      expect(paste(shell, shellCommand(words))).toEqual({ words, files: [] });
    });

    it("runs nothing from a command that is pasted from JSON without decoding", async () => {
      const words = await wordsOf([...PRINTABLE, ...CONTROLS]);
      const json = keepQuotesClosed(JSON.stringify(shellCommand(words)));
      expect(JSON.parse(json)).toBe(shellCommand(words));
      const pasted = paste(shell, json.slice(1, -1));
      expect([pasted.words.length, pasted.files]).toEqual([words.length, []]);
    });
  });
}

it("quotes printable text for any POSIX shell", async () => {
  const words = await wordsOf(PRINTABLE);
  expect(paste(["/bin/sh"], shellCommand(words))).toEqual({ words, files: [] });
});

it("writes controls as visible text", () => {
  expect(shellCommand(["a\tb\u202e"])).toBe(String.raw`'a'$'\x09''b'$'\xe2\x80\xae'`);
});

it("joins a flag to a value that starts with a dash", () => {
  expect([flagWords("--out", "-x"), flagWords("--out", "x")]).toEqual([["--out=-x"], ["--out", "x"]]);
});
