import { loadProgram, SKILLS } from "../../build/skills.ts";
import { command, type Program } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { oneOf } from "../../cli/values.ts";
import { bash } from "../../installer/completions/bash.ts";
import { fish } from "../../installer/completions/fish.ts";
import { completionSpec } from "../../installer/completions/spec.ts";
import { zsh } from "../../installer/completions/zsh.ts";

const SCRIPTS = { bash, zsh, fish };

/** Takes the program that it belongs to, whose commands it completes too. */
export function completionsCommand(quiver: Program) {
  return command({
    summary: "Print shell completions for quiver and every executable",
    details: "Save the script and source it from your shell's profile. Write it again after an upgrade.",
    effect: "read",
    input: { shell: argument("SHELL", "The shell", oneOf("bash", "zsh", "fish")) },
    examples: [
      "completions bash --out ~/.config/quiver/completions.bash --force",
      "completions fish --out ~/.config/fish/conf.d/quiver.fish --force",
    ],
    async *run({ shell }) {
      const programs = [quiver, ...(await Promise.all(SKILLS.map(loadProgram)))];
      yield SCRIPTS[shell](await Promise.all(programs.map(completionSpec)));
    },
  });
}
