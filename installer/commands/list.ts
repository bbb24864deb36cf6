import { existsSync } from "node:fs";
import { SKILLS } from "../../scripts/skills.ts";
import { command } from "../../src/cli/command.ts";
import { possiblePlaces } from "../places.ts";
import { policyPath } from "../read-policy.ts";
import { installedIn } from "../receipt.ts";
import { anyPlace } from "./flags.ts";

export default command({
  summary: "List the skills, and where quiver has installed each",
  details: "One record for each copy, and one with installed false for a skill that has none.",
  effect: "read",
  input: anyPlace,
  examples: ["list --format table", "list --dir vendor/skills"],
  async *run(choice, { settings }) {
    const places = possiblePlaces(settings, choice);
    for (const skill of SKILLS) {
      const names = { skill: skill.name, executable: skill.executable };
      const copies = installedIn(places, [skill]);
      if (copies.length === 0) yield { ...names, installed: false };
      for (const copy of copies) {
        const allowReads = existsSync(policyPath(settings, copy));
        yield { ...names, installed: true, version: copy.receipt.release, folder: copy.folder, allowReads };
      }
    }
  },
});
