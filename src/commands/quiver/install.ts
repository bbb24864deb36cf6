import { usageError } from "../../base/error.ts";
import { compileWithFallback } from "../../build/bun/fallback.ts";
import { selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { chosenSkillsDir } from "../../installer/hosts/skills-dirs.ts";
import { install } from "../../installer/install.ts";
import { oneSkillsDir, skillNames } from "./flags.ts";

export default command({
  summary: "Compile skills for this machine, and install or upgrade them",
  details:
    "It replaces only skills that it installed, and only with one that has compiled and started. " +
    "An upgrade keeps the links and the policy of an earlier --bin-dir and --allow-reads.",
  effect: "local",
  input: {
    skills: skillNames,
    ...oneSkillsDir,
    binDir: option("DIR", "Also link the executables into this folder, for a PATH", text),
    allowReads: toggle("Let Gemini CLI run the commands that change nothing without a prompt"),
    force: toggle("Replace a skill even where its files were edited"),
  },
  examples: [
    "install",
    "install firestore-data --allow-reads --bin-dir ~/.local/bin",
    "install gemini-image gemini-text --agent claude --scope project",
  ],
  async *run({ skills, binDir, allowReads, force, ...choice }, context) {
    if (allowReads && (choice.agent ?? "gemini") !== "gemini") {
      const message = `--allow-reads writes a Gemini CLI policy, which ${choice.agent} does not read`;
      throw usageError(message, "Leave it out, and allow the commands in that agent's own settings.");
    }
    if (allowReads && process.platform === "win32") {
      const message = "--allow-reads knows the quoting of bash, and on Windows commands run in PowerShell";
      throw usageError(message, "Leave it out.");
    }
    const skillsDir = chosenSkillsDir(context.settings, choice);
    const request = {
      skills: selectSkills(skills),
      skillsDir,
      binDir,
      allowReads,
      force,
      compile: compileWithFallback,
    };
    yield* install(request, context);
  },
});
