import type { Environment } from "../state/settings.ts";

/** A terminal that a person is reading. */
export interface Screen {
  width: number;
  paint(style: Style, text: string): string;
}

const STYLES = { bold: "1", dim: "2", red: "1;31", green: "32", yellow: "33", blue: "34", cyan: "36" };
export type Style = keyof typeof STYLES;

const USUAL_WIDTH = 80;
const NARROWEST = 30;

/** Hosts give their commands a terminal too, so that alone does not show a person. */
export function underAgent(env: Environment): boolean {
  return Object.keys(env).some((name) =>
    /^(GEMINI_CLI|CLAUDECODE|OPENCODE|CODEX_(?!HOME$|API_KEY$).*)$/.test(name),
  );
}

/** Asking opens the stream, which takes time, so the paths that programs take never ask. */
export function screenOf(stream: "stdout" | "stderr", env: Environment): Screen | undefined {
  if (underAgent(env) || !process[stream].isTTY) return undefined;
  const coloured = !env.NO_COLOR && env.TERM !== "dumb";
  return {
    width: Math.max(NARROWEST, process[stream].columns || USUAL_WIDTH),
    paint: (style, text) => (coloured && text ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text),
  };
}

/** Colours the keys and the strings of JSON text. */
export function paintJson({ paint }: Screen, json: string): string {
  return json.replace(/("[^"\\]*(?:\\.[^"\\]*)*")(:?)/g, (_, text: string, colon: string) =>
    colon ? paint("blue", text) + colon : paint("green", text),
  );
}
