import { SKILLS } from "../../build/skills.ts";
import { argumentList, option, repeatedOption } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import { AGENTS, SCOPES } from "../../installer/hosts/skills-dirs.ts";

const names = SKILLS.map(({ name }) => name);
const byName = oneOf(...names);
export const skillName = {
  ...byName,
  parse: (typed: string) =>
    SKILLS.find(({ executable }) => executable === typed)?.name ?? byName.parse(typed),
};

export const skillNames = argumentList("SKILL", "A skill, or its executable; none means all", skillName, {
  required: false,
});

function skillsDirFlags(agentDefault: string, scopeDefault: string) {
  return {
    agent: repeatedOption("AGENT", `Whose folder of skills (default ${agentDefault})`, oneOf(...AGENTS)),
    scope: option("SCOPE", `Yours, or the working folder's (default ${scopeDefault})`, oneOf(...SCOPES)),
    dir: option("DIR", "Any folder of skills, in place of --agent and --scope", text),
  };
}

export const oneSkillsDir = skillsDirFlags("gemini", "user");
export const anySkillsDir = skillsDirFlags("all", "both");
