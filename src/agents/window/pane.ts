import { spawn } from "node:child_process";
import { openSync } from "node:fs";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import * as z from "zod/mini";
import { systemCode } from "../../base/error.ts";
import { CommandLine } from "../permissions/grants.ts";

/** The argument that makes this executable the first process of a tmux window. */
export const PANE = "--pane";

const PaneRequest = z.object({
  command: CommandLine,
  cwd: z.string(),
  env: z.record(z.string(), z.optional(z.string())),
  stderr: z.string(),
});
export type PaneRequest = z.infer<typeof PaneRequest>;

export const PaneEvent = z.discriminatedUnion("type", [
  z.object({ type: z.literal("started"), pid: z.number() }),
  z.object({ type: z.literal("failed"), message: z.string(), code: z.optional(z.string()) }),
  z.object({ type: z.literal("exited"), code: z.optional(z.number()), signal: z.optional(z.string()) }),
]);

/**
 * These describe the terminal that a host gives to its commands, which the window is not. With them an
 * agent takes itself for a part of the host's session, or for a script, and shows no colours or prompts.
 */
const HOST_TERMINAL =
  /^(TMUX(_PANE)?|TERM_PROGRAM.*|COLUMNS|LINES|NO_COLOR|CI|GEMINI_CLI(_IN_SHELL|_NESTED_SESSION)?|CLAUDECODE|CLAUDE_CODE_(ENTRYPOINT|CHILD_SESSION))$/;

/** Runs the agent on this terminal. Its environment comes over a socket, so tmux never sees a key. */
export function runPane(socketPath: string): void {
  // The terminal sends Ctrl-C to the agent too, which decides what it means.
  process.on("SIGINT", () => {});
  const socket = connect(socketPath).on("error", () => socket.destroy());
  const tell = (event: z.infer<typeof PaneEvent>) => socket.write(`${JSON.stringify(event)}\n`);
  createInterface({ input: socket }).once("line", (line) => {
    const { command, cwd, env, stderr } = PaneRequest.parse(JSON.parse(line));
    const [program, ...args] = command;
    const kept = Object.entries(env).filter(([name]) => !HOST_TERMINAL.test(name));
    const child = spawn(program, args, {
      cwd,
      env: { ...Object.fromEntries(kept), TERM: process.env.TERM },
      stdio: ["inherit", "inherit", openSync(stderr, "a")],
    });
    // With the supervisor gone nobody would collect the result. Leaving hangs up on the agent.
    socket.on("close", () => child.unref());
    child.on("error", (error) => tell({ type: "failed", message: error.message, code: systemCode(error) }));
    child.on("exit", (code, signal) =>
      tell({ type: "exited", code: code ?? undefined, signal: signal ?? undefined }),
    );
    if (child.pid !== undefined) tell({ type: "started", pid: child.pid });
  });
}
