import { shellWord } from "../../src/base/shell.ts";
import type { Outline, Stop } from "./outline.ts";

export function functionName({ program }: Outline): string {
  return `_quiver_${program.replaceAll("-", "_")}`;
}

/** A bash or zsh function that runs the `action` of the stop whose path starts the words in `typed`. */
export function caseFunction(outline: Outline, typed: string, action: (stop: Stop) => string): string {
  const arms = outline.stops.map(
    (stop) => `    ${stop.path ? shellWord(`${stop.path} `) : ""}*) ${action(stop)} ;;`,
  );
  return [`${functionName(outline)}() {`, `  case "${typed} " in`, ...arms, "  esac", "}"].join("\n");
}
