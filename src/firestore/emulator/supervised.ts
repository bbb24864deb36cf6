import { spawn } from "node:child_process";
import { rmSync } from "node:fs";

/**
 * Becomes the server, after leaving a subshell that waits on our end of a pipe. The kernel closes that end
 * however we die, SIGKILL included. The subshell then ends the server, its folder and its process group.
 */
const WATCHDOG = `folder=$1; shift; exec 3<&0
{ read -r _ <&3; kill -9 $$; command -p rm -rf "$folder"; kill -9 0; } >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;

const KEPT_CHARACTERS = 4000;

export interface Supervised {
  /** The last that it printed, on either stream. */
  log(): string;
  hasEnded(): boolean;
  stop(): Promise<void>;
}

/** Runs a server in a scratch folder. Neither outlives this process. */
export function supervise(command: [string, ...string[]], folder: string): Supervised {
  const { PATH, SystemRoot } = process.env;
  const env = { PATH, SystemRoot, HOME: folder, TMPDIR: folder, METADATA_SERVER_DETECTION: "none" };
  // On Windows a child that is not detached is in a job object, which ends with its parent.
  const posix = process.platform !== "win32";
  const [file, ...args] = posix ? ["/bin/sh", "-c", WATCHDOG, "sh", folder, ...command] : command;
  const child = spawn(file ?? "", args, { cwd: folder, env, detached: posix, windowsHide: true });

  let log = "";
  let ended = false;
  const keep = (text: unknown) => {
    log = (log + text).slice(-KEPT_CHARACTERS);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  child.on("error", keep);
  const closed = new Promise<void>((resolve) => child.on("close", resolve).on("error", resolve)).then(() => {
    ended = true;
  });

  const kill = () => {
    // Once the server has gone, so has the watchdog, and the group's id may be another's.
    if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
    try {
      process.kill(posix ? -child.pid : child.pid, "SIGKILL");
    } catch {
      // It ended by itself just now.
    }
  };
  const remove = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  const atExit = () => {
    kill();
    remove();
  };
  process.on("exit", atExit);
  return {
    log: () => log,
    hasEnded: () => ended,
    async stop() {
      process.off("exit", atExit);
      kill();
      await closed;
      remove();
    },
  };
}
