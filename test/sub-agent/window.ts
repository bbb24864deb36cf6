import { mkdtempSync, rmSync } from "node:fs";
import { onTestFinished } from "vitest";
import { until } from "../support/sandbox.ts";
import { workspace } from "./workspace.ts";

/** A workspace whose tmux servers keep their sockets in a folder of its own. A socket's path must be short. */
export async function tmuxWorkspace(env = {}) {
  const folder = mkdtempSync("/tmp/quiver-tmux-");
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return workspace({ TMUX_TMPDIR: folder, LANG: "C.UTF-8", ...env });
}

/** The window that a result's `attach` command leads to, as its user sees it. */
export function windowOf(box, { attach }) {
  const tmux = (...args) =>
    box.launch("/bin/sh", ["-c", attach.replace(/attach$/, '"$@"'), "sh", ...args]).done;
  const screen = async () => (await tmux("capture-pane", "-p")).stdout;
  return {
    tmux,
    screen,
    isOpen: async () => (await tmux("has-session")).code === 0,
    /** Presses a key for as long as the screen shows this: a dialog ignores keys at first. */
    async answer(pattern, key) {
      await until(async () => pattern.test(await screen()));
      await until(async () => {
        if (!pattern.test(await screen())) return true;
        await tmux("send-keys", key);
        await new Promise((resolve) => setTimeout(resolve, 1500));
      });
    },
  };
}
