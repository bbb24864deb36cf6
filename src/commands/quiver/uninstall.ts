import { selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { toggle } from "../../cli/parameter.ts";
import { chosenSkillsDirs } from "../../installer/hosts/skills-dirs.ts";
import { uninstall } from "../../installer/uninstall.ts";
import { oneSkillsDir, skillNames } from "./flags.ts";

export default command({
  summary: "Remove skills that quiver installed, with their links and policies",
  details: "It says what it left: the config file, the state folder with its undo history, and other copies.",
  effect: "local",
  input: {
    skills: skillNames,
    ...oneSkillsDir,
    yes: toggle("Confirm removing all of them, where none is named"),
    force: toggle("Remove a skill even where its files were edited"),
  },
  examples: ["uninstall gemini-live", "uninstall --agent claude --scope project --yes"],
  async *run({ skills, yes, force, ...choice }, context) {
    const skillsDirs = chosenSkillsDirs(context.settings, choice);
    yield* uninstall(
      { skills: skills.length > 0 ? selectSkills([...new Set(skills)]) : [], skillsDirs, yes, force },
      context,
    );
  },
});
