import { spawn } from "@lydell/node-pty";
import { onTestFinished } from "vitest";
import { executable } from "./sandbox.ts";

/** Runs an executable in a sandbox on a terminal whose input stays open and silent, as under an agent. */
export function onTerminal(box, name, args, env = {}, cols = 80) {
  const terminal = spawn(executable(name), args, { cols, cwd: box.cwd, env: { ...box.env, ...env } });
  let [output, running] = ["", true];
  terminal.onData((text) => {
    output += text;
  });
  onTestFinished(() => void (running && terminal.kill("SIGKILL")));
  const done = new Promise((resolve) =>
    terminal.onExit(({ exitCode }) => {
      running = false;
      resolve({ code: exitCode, output });
    }),
  );
  return { soFar: () => output, done };
}
