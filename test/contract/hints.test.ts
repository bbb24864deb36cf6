import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT, SKILLS } from "../../src/build/skills.ts";

const PROGRAMS = [
  ...SKILLS.map(({ executable }) => executable),
  "quiver",
  "gcloud",
  "ffmpeg -i",
  "chmod",
  "mv",
];

/** A command after a colon or at the start of a template, with a value put straight into it. */
const UNQUOTED = new RegExp(
  String.raw`(?:: |${"`"})(?:${PROGRAMS.join("|")})(?: [\w+-]+)* \$\{(?!shell(?:Word|Command|Call)\(|[A-Z_]+\})`,
);

it.each([
  ["`Run: sub-agent show $" + "{name}`", true],
  ["`gen-quota set --model $" + "{model} --rpd N`", true],
  ["`Run: gen-quota set --model $" + "{shellWord(model)} --rpd N`", false],
])("tells whether %s is unquoted", (line, unquoted) => {
  expect(UNQUOTED.test(line)).toBe(unquoted);
});

it("puts no value into a command without the quoting functions", () => {
  const unquoted = globSync("src/**/*.ts", { cwd: ROOT }).flatMap((file) =>
    readFileSync(join(ROOT, file), "utf8")
      .split("\n")
      .filter((line) => UNQUOTED.test(line) && !/\bmessage\b/.test(line))
      .map((line) => `${file}: ${line.trim()}`),
  );
  expect(unquoted).toEqual([]);
});
