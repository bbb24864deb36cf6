import { shellCommand } from "../../base/shell.ts";
import { caseFunction, functionName } from "./case-function.ts";
import type { CompletionNode, CompletionSpec } from "./spec.ts";

// It keeps to bash 3.2, which macOS ships. Bash splits `--format=j` into three words.
const OFFER = `# _quiver_offer WORDS FLAGS [FLAG-WITH-A-VALUE CHOICES]...
_quiver_offer() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} offered=$1
  if [[ $current == = ]]; then
    current=
  elif [[ $previous == = ]]; then
    previous=\${COMP_WORDS[COMP_CWORD-2]}
  fi
  # Some versions of bash make a word of the @ too. Each replaces it along with the name.
  [[ $previous == *@ && $COMP_LINE != *"@ $current" ]] && current=@$current
  if [[ $current == @* ]]; then
    local IFS=$'\\n' name
    COMPREPLY=()
    for name in $(compgen -f -- "\${current#@}"); do
      [[ -d $name ]] && name+=/ && compopt -o nospace 2>/dev/null
      COMPREPLY+=("@$(printf %q "$name")")
    done
    return
  fi
  [[ $current == -* ]] && offered=$2
  shift 2
  while (($#)); do
    [[ $previous == "$1" ]] && offered=$2
    shift 2
  done
  COMPREPLY=($(compgen -W "$offered" -- "$current"))
}`;

function offer({ words, flags }: CompletionNode): string {
  const values = flags.flatMap(({ word, takesValue, choices }) =>
    takesValue ? [word, choices.join(" ")] : [],
  );
  const lists = [words, flags].map((list) => list.map(({ word }) => word).join(" "));
  return shellCommand(["_quiver_offer", ...lists, ...values]);
}

export function bash(specs: CompletionSpec[]): string {
  const programs = specs.flatMap((spec) => [
    caseFunction(spec, `\${COMP_WORDS[*]:1:COMP_CWORD-1}`, offer),
    `complete -o default -F ${functionName(spec)} ${spec.program}`,
  ]);
  return `${[OFFER, ...programs].join("\n\n")}\n`;
}
