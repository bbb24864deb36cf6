import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { Exit, QuiverError } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import type { Environment } from "../../state/settings.ts";

/** A server keeps the environment that it starts with, and shows it to any client. So it gets only these. */
const SERVER_VARIABLES = ["HOME", "LANG", "LC_ALL", "LC_CTYPE", "PATH", "TERMINFO", "TMUX_TMPDIR"];

const INSTALL: Partial<Record<NodeJS.Platform, string>> = {
  darwin: "Install it with: brew install tmux",
  win32: "It does not run on Windows itself; install it in WSL and work there",
};

export function findTmux(env: Environment): string {
  const folders = (env.PATH ?? "").split(delimiter).filter(isAbsolute);
  const found = folders.map((folder) => join(folder, "tmux")).find((path) => existsSync(path));
  if (found) return found;
  const install = INSTALL[process.platform] ?? "Install the package tmux, as with: sudo apt-get install tmux";
  throw new QuiverError({
    exit: Exit.notFound,
    code: "TMUX_NOT_FOUND",
    message: "an interactive specialist needs tmux, and there is none on the PATH",
    hint: `${install}. Or use --headless in place of --interactive.`,
  });
}

/** Each attempt has a server of its own, so the user's sessions are never touched. */
function serverOf(mark: string): string[] {
  return ["-L", `quiver-${mark.slice(0, 8)}`];
}

export function attachCommand(mark: string): string {
  const folder = process.env.TMUX_TMPDIR;
  return shellCommand([
    ...(folder ? ["env", `TMUX_TMPDIR=${folder}`] : []),
    "tmux",
    ...serverOf(mark),
    "attach",
  ]);
}

function runTmux(mark: string, args: string[]) {
  const env = Object.fromEntries(SERVER_VARIABLES.map((name) => [name, process.env[name]]));
  // The user's config could keep the window open, or end a session that nobody has attached to yet.
  const words = [...serverOf(mark), "-f", "/dev/null", "-u", ...args];
  return spawnSync(findTmux(process.env), words, { env, encoding: "utf8" });
}

/** Starts a server with one window, which ends with `command`. Returns its socket, which tmux leaves behind. */
export function openWindow(mark: string, title: string, command: string[]): string {
  const session = ["new-session", "-d", "-s", "quiver", "-n", title, "-x", "120", "-y", "40"];
  const { status, stdout, stderr, error } = runTmux(mark, [
    ...session,
    "-P",
    "-F",
    "#{socket_path}",
    "--",
    ...command,
  ]);
  if (status === 0 && stdout.trim()) return stdout.trim();
  throw new Error(`tmux opened no window: ${error?.message ?? stderr.trim()}`);
}

/** What a tmux command prints, or nothing once the window has closed. */
export function inWindow(mark: string, ...args: string[]): string {
  return runTmux(mark, args).stdout ?? "";
}
