import { Exit, notFoundError, QuiverError } from "../../base/error.ts";
import { selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { diagnose, installCommand } from "../../installer/diagnose.ts";
import { possibleSkillsDirs } from "../../installer/hosts/skills-dirs.ts";
import { copiesIn, isAdoptable, isOurSkill } from "../../installer/installation/copies.ts";
import { anySkillsDir, skillNames } from "./flags.ts";

export default command({
  summary: "Check installed skills, and say how to fix each problem",
  details:
    "It checks files, run bits, platforms, versions, links and policies, and runs nothing. " +
    "It also finds copies that another installer made, and two copies that conflict. " +
    "For Gemini credentials, run gen-quota doctor.",
  effect: "read",
  input: { skills: skillNames, ...anySkillsDir },
  examples: ["doctor", "doctor firestore-data --agent claude"],
  async *run({ skills, ...choice }, { settings }) {
    const skillsDirs = possibleSkillsDirs(settings, choice);
    const copies = copiesIn(skillsDirs, selectSkills(skills)).filter(
      (copy) => copy.receipt || isOurSkill(copy),
    );
    if (copies.length === 0) {
      const message = `quiver has installed ${skills.length > 0 ? "no such" : "no"} skill in ${skillsDirs.join(", ")}`;
      throw notFoundError(message, "Run quiver install, or name another folder with --dir.");
    }
    let failing = 0;
    for (const copy of copies) {
      const problems = await diagnose(copy, settings);
      if (problems.length > 0) failing++;
      const foreign = !copy.receipt && {
        foreign: true,
        adopt: isAdoptable(copy) ? installCommand(copy) : undefined,
      };
      yield { skill: copy.skill.name, folder: copy.folder, ok: problems.length === 0, problems, ...foreign };
    }
    if (failing === 0) return;
    throw new QuiverError({
      exit: Exit.failed,
      code: "NEEDS_REPAIR",
      message: `problems in ${failing} of ${copies.length} installed skills`,
      hint: "Follow the fix of each problem above.",
    });
  },
});
