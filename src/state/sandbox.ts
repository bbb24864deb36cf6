import { basename, join } from "node:path";
import { shellCommand, shellWord } from "../base/shell.ts";
import { type Environment, Settings } from "./settings.ts";

/** The sandbox in which an agent's host runs its commands. */
export interface Sandbox {
  /** For a message: "Codex's sandbox". */
  name: string;
  /** Whether it is known to limit connections. Each of them keeps the home folder from being written. */
  limitsNetwork: boolean;
  /** For a hint. It keeps the state folder where it is, so that undo ids and paid jobs stay in reach. */
  wayOut: string;
}

const DO_NOT = "Do not repeat it here, and do not move the state folder.";

/** Neither host applies a rule to a program in quotes, so a path that needs them must go by its name. */
function programForRule(): { program: string; caveat: string } {
  const [path, name] = [process.execPath, basename(process.execPath)];
  if (shellWord(path) === path) {
    return { program: path, caveat: "It applies only with that path unquoted, and no pipe." };
  }
  const link = `${shellCommand(["ln", "-s", path])} A_FOLDER_ON_THE_PATH`;
  return { program: name, caveat: `It applies only to that bare name, with no pipe, so also run: ${link}.` };
}

/** Offered only for the copy that this command would replace. */
function readsOnly(agent: string, skillsDir: string): string {
  if (!process.execPath.startsWith(skillsDir) || shellWord(process.execPath) !== process.execPath) return "";
  const install = ["quiver", "install", basename(process.execPath), "--agent", agent, "--allow-reads"];
  return `To run its reads unasked, they can run: ${shellCommand(install)}. `;
}

function codex(env: Environment): Sandbox {
  const { stateDir, home } = new Settings(env);
  const { program, caveat } = programForRule();
  const rule = `prefix_rule(pattern=[${JSON.stringify(program)}], decision="allow")`;
  const network = "sandbox_workspace_write.network_access=true";
  const start = shellCommand(["codex", "-s", "workspace-write", "-c", network, "--add-dir", stateDir]);
  return {
    name: "Codex's sandbox",
    limitsNetwork: env.CODEX_SANDBOX_NETWORK_DISABLED === "1",
    wayOut:
      `${DO_NOT} Ask the user to approve this command outside the sandbox. ` +
      readsOnly("codex", join(home, ".agents", "skills")) +
      `To run all its commands unasked, writes too, they can add ${rule} to a file in ~/.codex/rules named *.rules. ${caveat} ` +
      `Or they can start Codex with: ${shellCommand(["mkdir", "-p", "-m", "700", stateDir])} && ${start}`,
  };
}

function claudeCode(env: Environment): Sandbox {
  const { program, caveat } = programForRule();
  const pattern = JSON.stringify(`${program} *`);
  const skillsDir = join(env.CLAUDE_CONFIG_DIR || join(new Settings(env).home, ".claude"), "skills");
  return {
    name: "Claude Code's sandbox",
    limitsNetwork: true,
    wayOut:
      `${DO_NOT} Ask the user to approve this command outside the sandbox, ` +
      `or to add ${pattern} to sandbox.excludedCommands in ~/.claude/settings.json. ` +
      `${caveat} ${readsOnly("claude", skillsDir)}`.trimEnd(),
  };
}

const GEMINI_CLI: Sandbox = {
  name: "Gemini CLI's sandbox",
  limitsNetwork: false,
  wayOut: `${DO_NOT} Ask the user to start it with: GEMINI_SANDBOX=false gemini`,
};

/**
 * The sandbox that the environment speaks of. Ask only once something has been refused: a host may leave its
 * variables set for a command that it lets out, and Codex has no sign for a sandbox with the network on.
 */
export function hostSandbox(env: Environment = process.env): Sandbox | undefined {
  const underCodex = Object.keys(env).some((name) => /^CODEX_(SANDBOX|THREAD_ID|CI$)/.test(name));
  if (env.SANDBOX_RUNTIME === "1") return claudeCode(env);
  if (underCodex) return codex(env);
  return env.GEMINI_CLI && env.SANDBOX ? GEMINI_CLI : undefined;
}
