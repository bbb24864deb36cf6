// npm run build -- [exe…] [--packager bun|pkg] [--out-dir DIR]
import { mkdirSync, statSync } from "node:fs";
import { relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { messageOf, within } from "../src/base/error.ts";
import { compile, executablePath, PACKAGERS, type Packager } from "../src/build/compile.ts";
import { executableFile } from "../src/build/skill-files.ts";
import { type Skill, selectSkills } from "../src/build/skills.ts";
import { oneOf } from "../src/cli/values.ts";
import { writeCatalog } from "./prices.ts";

/** With `outDir`, `bin/` and the skills' folders are left as they are. */
function build(skill: Skill, packager: Packager, outDir: string | undefined): [string, string] {
  if (outDir === undefined) return [executablePath(skill), compile(skill, packager) ? "built" : "up to date"];
  const file = resolve(outDir, executableFile(skill));
  mkdirSync(outDir, { recursive: true });
  PACKAGERS[packager](skill, file);
  return [file, "built"];
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { packager: { type: "string", default: "bun" }, "out-dir": { type: "string" } },
  });
  const packager = within("--packager takes bun or pkg", () => oneOf("bun", "pkg").parse(values.packager));
  writeCatalog();
  for (const skill of selectSkills(positionals)) {
    const [file, outcome] = build(skill, packager, values["out-dir"]);
    console.log(`${relative(".", file)}: ${outcome}, ${(statSync(file).size / 1e6).toFixed(1)} MB`);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
