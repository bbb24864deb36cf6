import { type Command, loadCommands, type Program } from "../../cli/command.ts";
import { allParameters } from "../../cli/common-flags.ts";
import { flagName } from "../../cli/parameter.ts";

export interface Word {
  word: string;
  help: string;
}

export interface Flag extends Word {
  takesValue: boolean;
  /** Where there are none, the shell offers file names. */
  choices: readonly string[];
}

/** What may be typed after `path`: nothing, a group such as `sessions`, or a command. */
export interface CompletionNode {
  path: string;
  /** Commands, or an argument's choices. Where there are none, the shell offers file names. */
  words: Word[];
  flags: Flag[];
}

export interface CompletionSpec {
  program: string;
  /** The longest paths first, so that the first one that matches is the right one. */
  nodes: CompletionNode[];
}

const toggle = (word: string, help: string): Flag => ({ word, help, takesValue: false, choices: [] });
const HELP = toggle("--help", "Show the help");

function commandNode([path, command]: [string, Command]): CompletionNode {
  const parameters = Object.entries(allParameters(command));
  const words = parameters.flatMap(([, { kind, choices = [] }]) => (kind === "argument" ? choices : []));
  const flags = parameters
    .filter(([, { kind }]) => kind !== "argument")
    .map(([key, { kind, help, choices = [] }]) => {
      return { word: flagName(key), help, takesValue: kind === "option", choices };
    });
  return { path, words: words.map((word) => ({ word, help: "" })), flags: [...flags, HELP] };
}

/** All that a shell can complete for one program, whatever the shell. */
export async function completionSpec(program: Program): Promise<CompletionSpec> {
  const commands = await loadCommands(program);
  const named = commands.map(([name, { summary }]) => {
    const [first = "", second] = name.split(" ");
    return { first, second, summary };
  });

  const groups: CompletionNode[] = [];
  const top: Word[] = [];
  for (const [first, members] of Map.groupBy(named, (each) => each.first)) {
    const words = members.flatMap(({ second, summary }) => (second ? [{ word: second, help: summary }] : []));
    if (words.length > 0) groups.push({ path: first, words, flags: [HELP] });
    const help = members.map(({ second, summary }) => second ?? summary).join(", ");
    top.push({ word: first, help });
  }
  const start = { path: "", words: top, flags: [HELP, toggle("--version", "Show the version")] };
  return { program: program.name, nodes: [...commands.map(commandNode), ...groups, start] };
}
