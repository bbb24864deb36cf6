import { usageError } from "../../base/error.ts";
import { compileWithFallback } from "../../build/bun/fallback.ts";
import { selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { destinations } from "../../installer/hosts/skills-dirs.ts";
import { install } from "../../installer/install.ts";
import { oneSkillsDir, skillNames } from "./flags.ts";

export default command({
  summary: "Compile skills for this machine, and install or upgrade them",
  details:
    "It replaces only skills that it installed, or unchanged copies that another installer made, " +
    "and only with one that has compiled and started. " +
    "An upgrade keeps the links and the policy of an earlier --bin-dir and --allow-reads.",
  effect: "local",
  input: {
    skills: skillNames,
    ...oneSkillsDir,
    binDir: option("DIR", "Also link the executables into this folder, for a PATH", text),
    allowReads: toggle("Let the agent run the commands that change nothing without a prompt"),
    force: toggle("Replace a skill even where its files were edited"),
  },
  examples: [
    "install",
    "install firestore-data --allow-reads --bin-dir ~/.local/bin",
    "install gemini-image gemini-text --agent claude --agent codex --scope project",
  ],
  async *run({ skills, binDir, allowReads, force, ...choice }, context) {
    if (allowReads && choice.agent.includes("antigravity")) {
      const message =
        "--allow-reads knows the rules of Gemini CLI, Claude Code and Codex, and not of Antigravity";
      throw usageError(message, "Leave it out, and allow the commands in that agent's own settings.");
    }
    if (allowReads && process.platform === "win32") {
      const message = "--allow-reads knows the quoting of bash, and on Windows commands run in PowerShell";
      throw usageError(message, "Leave it out.");
    }
    const request = {
      skills: selectSkills([...new Set(skills)]),
      destinations: destinations(context.settings, choice),
      binDir,
      allowReads,
      force,
      compile: compileWithFallback,
    };
    yield* install(request, context);
  },
});
