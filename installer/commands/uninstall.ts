import { selectSkills } from "../../scripts/skills.ts";
import { command } from "../../src/cli/command.ts";
import { toggle } from "../../src/cli/parameter.ts";
import { chosenPlace } from "../places.ts";
import { uninstall } from "../uninstall.ts";
import { onePlace, skillNames } from "./flags.ts";

export default command({
  summary: "Remove skills that quiver installed, with their links and policies",
  details: "The config file and the state folder, with its undo history and sessions, are kept.",
  effect: "local",
  input: {
    skills: skillNames,
    ...onePlace,
    yes: toggle("Confirm removing all of them, where none is named"),
    force: toggle("Remove a skill even where its files were edited"),
  },
  examples: ["uninstall gemini-live", "uninstall --agent claude --scope project --yes"],
  async *run({ skills, yes, force, ...choice }, context) {
    const place = chosenPlace(context.settings, choice);
    yield* uninstall({ skills: skills.length > 0 ? selectSkills(skills) : [], place, yes, force }, context);
  },
});
