import { existsSync, globSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Runner } from "../permissions/grants.ts";

/** Where each runner keeps a session. Gemini CLI may spread one over several files. */
export function sessionFiles(runner: Runner, id: string): string[] {
  const { env } = process;
  const find = (cwd: string, pattern: string) =>
    (existsSync(cwd) ? globSync(pattern, { cwd }) : []).map((path) => join(cwd, path));
  if (runner === "claude")
    return find(env.CLAUDE_CONFIG_DIR || join(homedir(), ".claude"), `projects/*/${id}.jsonl`);
  if (runner === "codex")
    return find(env.CODEX_HOME || join(homedir(), ".codex"), `sessions/*/*/*/*${id}.jsonl`);
  return find(
    join(env.GEMINI_CLI_HOME || homedir(), ".gemini"),
    `tmp/*/chats/session-*-${id.slice(0, 8)}.jsonl`,
  );
}
