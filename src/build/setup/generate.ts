import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadCommands } from "../../cli/command.ts";
import { loadProgram, type Skill } from "../skills.ts";

const ORIGIN = "Generated from src/build/setup/ by `npm run reference`.";
const OPENING = "If the executable is missing or will not run,";

/** A skill's setup scripts, by their path in its folder. */
export function setupScripts({ name, executable }: Skill): Record<string, string> {
  const filled = (template: string) =>
    readFileSync(join(import.meta.dirname, template), "utf8")
      .replace("{{origin}}", ORIGIN)
      .replace("{{skill}}", name)
      .replace("{{executable}}", executable);
  return { "scripts/setup": filled("setup.sh"), "scripts/setup.cmd": filled("setup.cmd") };
}

/** Windows PowerShell drops the quotes inside an argument, and reads a bare `@name` as a variable. */
async function windowsQuoting(skill: Skill): Promise<string> {
  const commands = await loadCommands(await loadProgram(skill));
  const fromFiles = commands
    .flatMap(([, { input }]) => Object.entries(input))
    .filter(([, { help }]) => /@file/i.test(help));
  if (fromFiles.some(([key]) => key === "data")) return ", and pass JSON as `--data '@file'`";
  return fromFiles.length > 0 ? ", and pass text with quotes as `'@file'`" : "";
}

/** A SKILL.md with the paragraph about setup, after the one that says to run the executable. */
export async function withSetupParagraph(page: string, skill: Skill): Promise<string> {
  const paragraphs = page.split("\n\n").filter((paragraph) => !paragraph.startsWith(OPENING));
  const lead = `Run \`bin/${skill.executable}\``;
  const index = paragraphs.findIndex((paragraph) => paragraph.startsWith(lead));
  if (index < 0) throw new Error(`The SKILL.md of ${skill.name} needs a paragraph that starts: ${lead}`);
  const windows = `On Windows use \`setup.cmd\` and \`${skill.executable}.exe\`${await windowsQuoting(skill)}.`;
  const setup = `${OPENING} run this skill's \`scripts/setup\` with \`sh\`. ${windows}`;
  return paragraphs.toSpliced(index + 1, 0, setup).join("\n\n");
}
