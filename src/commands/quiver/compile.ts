import { resolve } from "node:path";
import { compileWithFallback } from "../../build/bun/fallback.ts";
import { selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { compileInto } from "../../installer/installation/executable.ts";
import { skillName } from "./flags.ts";

export default command({
  summary: "Compile a skill's executable into a copy of that skill",
  details: "A skill's scripts/setup calls this. It changes only the executable, and that in one step.",
  effect: "local",
  input: {
    name: argument("SKILL", "A skill, or its executable", skillName),
    folder: argument("FOLDER", "The folder that holds its SKILL.md", text),
  },
  examples: ["compile firestore-data ~/.gemini/skills/firestore-data"],
  async *run({ name, folder }, context) {
    for (const skill of selectSkills([name])) {
      yield await compileInto({ skill, folder: resolve(folder) }, compileWithFallback, context);
    }
  },
});
