import { spawnSync } from "cross-spawn";
import { ROOT } from "../../src/build/skills.ts";

/** Runs git, npm, tar or gh to its end, and returns what it printed. */
export function runTool(tool: string, args: string[], cwd = ROOT): string {
  const { status, stdout, stderr, error } = spawnSync(tool, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`${tool} ${args[0]} failed: ${error?.message ?? stderr.trim()}`);
  return stdout.trim();
}
