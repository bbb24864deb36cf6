import { type ChildProcess, spawn } from "node:child_process";
import type { Readable } from "node:stream";
import { LONGEST_TIMER, SECOND } from "../../../base/time.ts";
import type { Environment } from "../../../state/settings.ts";

export interface ProgramOptions {
  program: string;
  args: string[];
  stdin: string;
  env: Environment;
  timeoutMs: number;
  /** Of each of stdout and stderr. The rest is read and dropped, so that the program can finish its work. */
  maxBytes: number;
  signal: AbortSignal;
}

export interface CapturedOutput {
  text: string;
  /** How many bytes were written, kept or not. */
  bytes: number;
}

export interface ProgramResult {
  /** The exit code, the name of the signal that ended it, or "timeout". */
  ending: number | string;
  stdout: CapturedOutput;
  stderr: CapturedOutput;
}

/** A process that the program left running may hold its pipes open for ever. */
const DRAIN_MS = SECOND;

function capture(stream: Readable, maxBytes: number): () => CapturedOutput {
  const kept: Buffer[] = [];
  let bytes = 0;
  stream.on("data", (chunk: Buffer) => {
    if (bytes < maxBytes) kept.push(chunk.subarray(0, maxBytes - bytes));
    bytes += chunk.length;
  });
  // Streaming mode holds back a character that the cap cut in two.
  return () => ({ text: new TextDecoder().decode(Buffer.concat(kept), { stream: bytes > maxBytes }), bytes });
}

/** The program leads a process group of its own, so this ends whatever it started too. */
function killGroup(child: ChildProcess): void {
  try {
    if (child.pid !== undefined) process.kill(-child.pid, "SIGKILL");
  } catch {
    child.kill("SIGKILL");
  }
}

/** In a group of their own they would outlive us, as when our reader closes the pipe. */
const running = new Set<ChildProcess>();

function killRunning(): void {
  for (const child of running) killGroup(child);
}

/** Runs a program with no shell. Rejects where it cannot start, or with the signal's reason. */
export async function runProgram(launch: ProgramOptions): Promise<ProgramResult> {
  const { program, args, env, signal, maxBytes } = launch;
  signal.throwIfAborted();
  const child = spawn(program, args, { env, detached: process.platform !== "win32", windowsHide: true });
  const [stdout, stderr] = [capture(child.stdout, maxBytes), capture(child.stderr, maxBytes)];
  // A program may well exit without reading its input.
  child.stdin.on("error", () => {}).end(launch.stdin);

  const { promise, resolve, reject } = Promise.withResolvers<ProgramResult["ending"]>();
  const kill = () => killGroup(child);
  const timeOut = () => {
    kill();
    resolve("timeout");
  };
  let timer = setTimeout(timeOut, Math.min(launch.timeoutMs, LONGEST_TIMER));
  child.on("error", reject).on("exit", (code, signalName) => {
    const settle = () => resolve(code ?? String(signalName));
    clearTimeout(timer);
    timer = setTimeout(settle, DRAIN_MS);
    child.on("close", settle);
  });
  signal.addEventListener("abort", kill);
  if (running.size === 0) process.once("exit", killRunning);
  running.add(child);
  try {
    const ending = await promise;
    signal.throwIfAborted();
    return { ending, stdout: stdout(), stderr: stderr() };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", kill);
    running.delete(child);
    if (running.size === 0) process.off("exit", killRunning);
    child.stdout.destroy();
    child.stderr.destroy();
  }
}
