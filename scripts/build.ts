// npm run build [exe…]
import { statSync } from "node:fs";
import { messageOf } from "../src/base/error.ts";
import { compile, executablePath } from "./compile.ts";
import { selectSkills } from "./skills.ts";

try {
  for (const skill of selectSkills(process.argv.slice(2))) {
    const outcome = compile(skill) ? "built" : "up to date";
    const megabytes = (statSync(executablePath(skill)).size / 1e6).toFixed(1);
    console.log(`bin/${skill.executable}: ${outcome}, ${megabytes} MB`);
  }
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
