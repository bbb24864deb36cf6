import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { executable } from "./sandbox.ts";

const DENY_CONNECT = ["/usr/bin/python3", join(import.meta.dirname, "deny-network.py"), "connect"];

export const CODEX = { CODEX_SANDBOX_NETWORK_DISABLED: "1" };
export const CLAUDE_CODE = { SANDBOX_RUNTIME: "1" };

export const canDenyNetwork =
  spawnSync(DENY_CONNECT[0], [...DENY_CONNECT.slice(1), "/bin/true"]).status === 0;

/** Runs a command whose every connect the kernel refuses with EPERM. */
export function withoutNetwork(box, name, args, env = {}) {
  return box.launch(DENY_CONNECT[0], [...DENY_CONNECT.slice(1), executable(name), ...args], { env }).done;
}

/** Runs a command that cannot write to its home. It needs `canMount`. */
export function withReadOnlyHome(box, name, args, env = {}) {
  const script = 'mount --bind "$HOME" "$HOME" && mount -o remount,bind,ro "$HOME" && exec "$@"';
  const words = ["-rm", "sh", "-c", script, "sh", executable(name), ...args];
  return box.launch("/usr/bin/unshare", words, { env: { PATH: "/usr/bin:/bin", ...env } }).done;
}
