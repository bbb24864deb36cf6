import { selectSkills } from "../../scripts/skills.ts";
import { Exit, notFoundError, QuiverError } from "../../src/base/error.ts";
import { command } from "../../src/cli/command.ts";
import { diagnose } from "../diagnose.ts";
import { possiblePlaces } from "../places.ts";
import { installedIn } from "../receipt.ts";
import { anyPlace, skillNames } from "./flags.ts";

export default command({
  summary: "Check installed skills, and say how to mend each problem",
  details:
    "It checks files, run bits, platforms, versions, links and policies, and runs nothing. " +
    "For Gemini credentials, run gen-quota doctor.",
  effect: "read",
  input: { skills: skillNames, ...anyPlace },
  examples: ["doctor", "doctor firestore-data --agent claude"],
  async *run({ skills, ...choice }, { settings }) {
    const places = possiblePlaces(settings, choice);
    const copies = installedIn(places, selectSkills(skills));
    if (copies.length === 0) {
      const message = `quiver has installed ${skills.length > 0 ? "no such" : "no"} skill in ${places.join(", ")}`;
      throw notFoundError(message, "Run quiver install, or name another folder with --dir.");
    }
    let unwell = 0;
    for (const copy of copies) {
      const problems = await diagnose(copy, settings);
      if (problems.length > 0) unwell++;
      yield { skill: copy.skill.name, folder: copy.folder, ok: problems.length === 0, problems };
    }
    if (unwell === 0) return;
    throw new QuiverError({
      exit: Exit.failed,
      code: "NEEDS_REPAIR",
      message: `problems in ${unwell} of ${copies.length} installed skills`,
      hint: "Follow the fix of each problem above.",
    });
  },
});
