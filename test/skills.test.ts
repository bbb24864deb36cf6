import { readFileSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse as shellWords } from "shell-quote";
import { describe, expect, it } from "vitest";
import { parse as parseYaml } from "yaml";
import { generatedFiles } from "../scripts/reference.ts";
import { loadProgram, ROOT, SKILLS } from "../src/build/skills.ts";
import { loadCommands } from "../src/cli/command.ts";
import { allParameters } from "../src/cli/common-flags.ts";
import { findCommand } from "../src/cli/main.ts";
import { splitArguments } from "../src/cli/parse.ts";
import { skillExamples, skillPage } from "./support/skill-page.ts";

const SPECIFIED_FIELDS = ["name", "description", "license", "compatibility", "metadata", "allowed-tools"];

describe.each(SKILLS)("$name", (skill) => {
  function page() {
    const [, frontMatter, body] = skillPage(skill.name).match(/^---\n(.*?)\n---\n(.*)$/s);
    return { fields: parseYaml(frontMatter), body };
  }

  it("has front matter that follows the Agent Skills specification", () => {
    const { fields } = page();
    expect(fields.name).toBe(skill.name);
    expect(SPECIFIED_FIELDS).toEqual(expect.arrayContaining(Object.keys(fields)));
    expect(fields.description.length).toBeLessThanOrEqual(300);
  });

  it("has a body of one page that names its executable and no host's folder", () => {
    const { body } = page();
    expect(body.length).toBeLessThanOrEqual(4500);
    expect(body).toContain(`bin/${skill.executable}`);
    expect(body).toContain("scripts/setup");
    expect(body, "`npm run reference` writes what to do about the executable").not.toContain("chmod +x");
    expect(body).not.toMatch(/\.(gemini|claude|agents|codex)\//);
    expect(skillExamples(skill.name).length).toBeGreaterThan(2);
  });

  it("has the files that `npm run reference` writes", async () => {
    const at = (file) => join(ROOT, "skills", skill.name, file);
    for (const [file, text] of Object.entries(await generatedFiles(skill))) {
      expect(readFileSync(at(file), "utf8"), file).toBe(text);
    }
    expect(statSync(at("scripts/setup")).mode & 0o100).toBe(0o100);
    expect(realpathSync(at("scripts/checkout"))).toBe(join(ROOT, "package.json"));
  });

  it("declares examples that its own parser accepts", async () => {
    const program = await loadProgram(skill);
    for (const [name, command] of await loadCommands(program)) {
      for (const example of command.examples) {
        const words = shellWords(example);
        const operator = words.findIndex((word) => typeof word !== "string");
        const found = findCommand(program, operator < 0 ? words : words.slice(0, operator));
        expect(found?.name, example).toBe(name);
        expect(splitArguments(example, allParameters(command), found.rest), example).toBeDefined();
      }
    }
  });
});
