import { SKILLS } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { policiesOf } from "../../installer/hosts/policies.ts";
import { possibleSkillsDirs } from "../../installer/hosts/skills-dirs.ts";
import { installedIn } from "../../installer/installation/receipt.ts";
import { anySkillsDir } from "./flags.ts";

export default command({
  summary: "List the skills, and where quiver has installed each",
  details: "One record for each copy, and one with installed false for a skill that has none.",
  effect: "read",
  input: anySkillsDir,
  examples: ["list --format table", "list --dir vendor/skills"],
  async *run(choice, { settings }) {
    const skillsDirs = possibleSkillsDirs(settings, choice);
    for (const skill of SKILLS) {
      const names = { skill: skill.name, executable: skill.executable };
      const copies = installedIn(skillsDirs, [skill]);
      if (copies.length === 0) yield { ...names, installed: false };
      for (const copy of copies) {
        const allowReads = policiesOf(settings, copy).length > 0;
        yield { ...names, installed: true, version: copy.receipt.release, folder: copy.folder, allowReads };
      }
    }
  },
});
