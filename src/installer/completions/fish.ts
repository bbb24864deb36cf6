import type { CompletionNode, CompletionSpec, Flag } from "./spec.ts";

const CONDITIONS = `function __quiver_typed
    set -l words (commandline -opc)
    set -e words[1]
    echo "$words "
end

function __quiver_at
    test (__quiver_typed) = "$argv "
end

function __quiver_within
    string match -q -- "$argv *" (__quiver_typed)
end

function __quiver_at_files
    set -l name (string match -r -g -- '^(?:--[a-z-]+=)?@(.*)' (commandline -ct)); or return
    for path in "$name"*
        test -d $path; and echo @$path/; or echo @$path
    end
end`;

/** Unlike a POSIX shell, fish reads backslashes inside single quotes. */
const quoted = (text: string) => `'${text.replace(/['\\]/g, "\\$&")}'`;

function flagOptions({ word, help, takesValue, choices }: Flag): string {
  const value =
    choices.length > 0
      ? ` -x -a ${quoted(choices.join(" "))}`
      : takesValue
        ? " -r -F -a '(__quiver_at_files)'"
        : "";
  return `-l ${word.slice(2)}${value} -d ${quoted(help)}`;
}

function nodeLines({ program, nodes }: CompletionSpec, { path, words, flags }: CompletionNode): string[] {
  const hasSubcommands = path === "" || nodes.some((other) => other.path.startsWith(`${path} `));
  const condition = quoted(`${hasSubcommands ? "__quiver_at" : "__quiver_within"} ${path}`);
  const options = [
    ...words.map(({ word, help }) => `-f -a ${word} -d ${quoted(help)}`),
    ...flags.map(flagOptions),
    ...(words.length > 0 ? [] : ["-a '(__quiver_at_files)'"]),
  ];
  return options.map((option) => `complete -c ${program} -n ${condition} ${option}`);
}

export function fish(specs: CompletionSpec[]): string {
  const programs = specs.map((spec) => spec.nodes.flatMap((node) => nodeLines(spec, node)).join("\n"));
  return `${[CONDITIONS, ...programs].join("\n\n")}\n`;
}
