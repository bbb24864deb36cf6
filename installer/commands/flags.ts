import { SKILLS } from "../../scripts/skills.ts";
import { argumentList, option } from "../../src/cli/parameter.ts";
import { oneOf, text } from "../../src/cli/values.ts";
import { AGENTS, SCOPES } from "../places.ts";

const names = SKILLS.map(({ name }) => name);
const byName = oneOf(...names);
const skillName = {
  ...byName,
  parse: (typed: string) =>
    SKILLS.find(({ executable }) => executable === typed)?.name ?? byName.parse(typed),
};

export const skillNames = argumentList("SKILL", "A skill, or its executable; none means all", skillName, {
  required: false,
});

function placeFlags(agentDefault: string, scopeDefault: string) {
  return {
    agent: option("AGENT", `Whose folder of skills (default ${agentDefault})`, oneOf(...AGENTS)),
    scope: option("SCOPE", `Yours, or the working folder's (default ${scopeDefault})`, oneOf(...SCOPES)),
    dir: option("DIR", "Any folder of skills, in place of --agent and --scope", text),
  };
}

export const onePlace = placeFlags("gemini", "user");
export const anyPlace = placeFlags("all", "both");
