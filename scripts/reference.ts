// npm run reference [exe…]: writes all that is generated in each skill's folder.
import { chmodSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { writeOutputFile } from "../src/base/files/output-file.ts";
import { setupScripts, withSetupParagraph } from "../src/build/setup/generate.ts";
import { CHECKOUT_LINK, sourceFolder } from "../src/build/skill-files.ts";
import { loadProgram, type Skill, selectSkills } from "../src/build/skills.ts";
import { type Command, loadCommands } from "../src/cli/command.ts";
import { commonFlags, listFlags } from "../src/cli/common-flags.ts";
import { describeParameter, EFFECTS, usageLine } from "../src/cli/help.ts";
import { type Parameter, type Parameters, spelling } from "../src/cli/parameter.ts";

function table(parameters: [string, Parameter][]): string {
  if (parameters.length === 0) return "";
  const rows = parameters.map(([key, parameter]) => {
    const cells = [`\`${spelling(key, parameter)}\``, describeParameter(parameter).replaceAll("<", "\\<")];
    return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  });
  return ["| Input | Meaning |", "| --- | --- |", ...rows].join("\n");
}

function section(title: string, name: string, command: Command, shared: Parameters): string[] {
  const own = Object.entries(command.input).filter(([key, parameter]) => shared[key] !== parameter);
  return [
    `## ${name}`,
    `\`${usageLine(`${title} ${name}`, command)}\``,
    `${command.summary}. ${EFFECTS[command.effect]}${command.list ? " Takes the list flags." : ""}`,
    command.details ?? "",
    table(own),
    ["```sh", ...command.examples.map((example) => `${title} ${example}`), "```"].join("\n"),
  ];
}

async function referencePage(skill: Skill): Promise<string> {
  const program = await loadProgram(skill);
  const commands = await loadCommands(program);
  const inEvery = Object.entries(commands[0]?.[1].input ?? {}).filter(
    ([key, parameter]) =>
      parameter.kind !== "argument" && commands.every(([, { input }]) => input[key] === parameter),
  );
  const shared = Object.fromEntries(inEvery);
  const lists = commands.some(([, command]) => command.list);
  const blocks = [
    `# ${program.name} commands`,
    "<!-- Generated from the command declarations by `npm run reference`. -->",
    `${program.summary}. Every command takes these flags, unless it gives one a meaning of its own:`,
    table(Object.entries({ ...commonFlags, ...shared })),
    ...(lists ? ["The list flags:", table(Object.entries(listFlags))] : []),
    ...commands.flatMap(([name, command]) => section(program.name, name, command, shared)),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

/** The text of each generated file, by its path in the skill's folder. Of SKILL.md that is one paragraph. */
export async function generatedFiles(skill: Skill): Promise<Record<string, string>> {
  const page = readFileSync(join(sourceFolder(skill), "SKILL.md"), "utf8");
  return {
    "SKILL.md": await withSetupParagraph(page, skill),
    "references/commands.md": await referencePage(skill),
    ...setupScripts(skill),
  };
}

if (import.meta.main) {
  for (const skill of selectSkills(process.argv.slice(2))) {
    const at = (file: string) => join(sourceFolder(skill), file);
    for (const [file, text] of Object.entries(await generatedFiles(skill))) {
      writeOutputFile(at(file), text, { force: true });
      if (file.startsWith("scripts/")) chmodSync(at(file), 0o755);
    }
    rmSync(at(CHECKOUT_LINK.path), { force: true });
    symlinkSync(CHECKOUT_LINK.target, at(CHECKOUT_LINK.path));
  }
}
