import { shellWord } from "../../base/shell.ts";
import type { CompletionNode, CompletionSpec } from "./spec.ts";

export function functionName({ program }: CompletionSpec): string {
  return `_quiver_${program.replaceAll("-", "_")}`;
}

/** A bash or zsh function that runs the `action` of the node whose path starts the words in `typed`. */
export function caseFunction(
  spec: CompletionSpec,
  typed: string,
  action: (node: CompletionNode) => string,
): string {
  const arms = spec.nodes.map(
    (node) => `    ${node.path ? shellWord(`${node.path} `) : ""}*) ${action(node)} ;;`,
  );
  return [`${functionName(spec)}() {`, `  case "${typed} " in`, ...arms, "  esac", "}"].join("\n");
}
