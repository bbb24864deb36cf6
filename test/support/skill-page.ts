import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, selectSkills } from "../../src/build/skills.ts";
import { executable } from "./sandbox.ts";

export function skillPage(name) {
  return readFileSync(join(ROOT, "skills", selectSkills([name])[0].name, "SKILL.md"), "utf8");
}

/** The command lines in the `sh` blocks of an executable's SKILL.md, in order. */
export function skillExamples(name) {
  return [...skillPage(name).matchAll(/^```sh\n(.*?)^```/gms)]
    .flatMap(([, block]) => block.replaceAll("\\\n", "").split("\n"))
    .filter((line) => line.trim() && !line.startsWith("#"));
}

/** Runs one such line through a real shell in a sandbox, with the executable on the PATH. */
export function runExample(box, name, line, options = {}) {
  const PATH = [join(executable(name), ".."), options.env?.PATH ?? box.env.PATH].filter(Boolean).join(":");
  return box.launch("/bin/sh", ["-c", line], { ...options, env: { ...options.env, PATH } }).done;
}
