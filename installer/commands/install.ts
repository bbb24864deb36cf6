import { selectSkills } from "../../scripts/skills.ts";
import { usageError } from "../../src/base/error.ts";
import { command } from "../../src/cli/command.ts";
import { option, toggle } from "../../src/cli/parameter.ts";
import { text } from "../../src/cli/values.ts";
import { compileHere } from "../compile.ts";
import { install } from "../install.ts";
import { chosenPlace } from "../places.ts";
import { onePlace, skillNames } from "./flags.ts";

export default command({
  summary: "Compile skills for this machine, and install or upgrade them",
  details:
    "It replaces only skills that it installed, and only with one that has compiled and started. " +
    "An upgrade keeps the links and the policy of an earlier --bin-dir and --allow-reads.",
  effect: "local",
  input: {
    skills: skillNames,
    ...onePlace,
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
    const place = chosenPlace(context.settings, choice);
    const request = { skills: selectSkills(skills), place, binDir, allowReads, force, compile: compileHere };
    yield* install(request, context);
  },
});
