import { shellCommand } from "../../base/shell.ts";
import { caseFunction, functionName } from "./case-function.ts";
import type { CompletionNode, CompletionSpec, Flag } from "./spec.ts";

const START = "(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }";

/** File names, also after the @ that has a value read from a file. */
const FILES = "_quiver_files() { compset -P @; _files }";

function flagSpec({ word, help, takesValue, choices }: Flag): string {
  const description = `[${help.replace(/[\\[\]:]/g, "\\$&")}]`;
  if (!takesValue) return word + description;
  return `*${word}=${description}:value:${choices.length > 0 ? `(${choices.join(" ")})` : "_quiver_files"}`;
}

function offer({ words, flags }: CompletionNode): string {
  const described = words.map(({ word, help }) => (help ? `${word}:${help}` : word));
  const specs = [
    ...flags.map(flagSpec),
    `*:argument:${words.length > 0 ? "{_describe word offered}" : "_quiver_files"}`,
  ];
  return `local -a offered=(${shellCommand(described)}); ${shellCommand(["_arguments", ...specs])}`;
}

export function zsh(specs: CompletionSpec[]): string {
  const programs = specs.flatMap((spec) => [
    caseFunction(spec, `\${words[2,CURRENT-1]}`, offer),
    `compdef ${functionName(spec)} ${spec.program}`,
  ]);
  return `${[START, FILES, ...programs].join("\n\n")}\n`;
}
