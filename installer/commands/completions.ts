import { loadProgram, SKILLS } from "../../scripts/skills.ts";
import { command } from "../../src/cli/command.ts";
import { argument } from "../../src/cli/parameter.ts";
import { oneOf } from "../../src/cli/values.ts";
import { bash } from "../completions/bash.ts";
import { fish } from "../completions/fish.ts";
import { outline } from "../completions/outline.ts";
import { zsh } from "../completions/zsh.ts";
import quiver from "../program.ts";

const SCRIPTS = { bash, zsh, fish };

export default command({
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
    yield SCRIPTS[shell](await Promise.all(programs.map(outline)));
  },
});
