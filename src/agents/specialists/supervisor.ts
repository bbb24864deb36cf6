import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import * as z from "zod/mini";
import { messageOf, systemCode } from "../../base/error.ts";
import { MIB, readText, STDIN } from "../../base/files/input-file.ts";
import { LONGEST_TIMER, sleep } from "../../base/time.ts";
import type { Settings } from "../../state/settings.ts";
import { PRIVATE_FILE } from "../../state/state-folder.ts";
import { hideSecretsOf } from "../permissions/environment-secrets.ts";
import { CommandLine } from "../permissions/grants.ts";
import { LINEAGE_VARIABLE } from "../permissions/lineage.ts";
import { identify } from "../processes/process-table.ts";
import { endTree } from "../processes/process-tree.ts";
import {
  type Attempt,
  type AttemptFiles,
  filesOf,
  readAttempt,
  settle,
  transcriptOf,
  updateAttempt,
} from "../runs/attempt.ts";
import { change } from "../runs/checklist.ts";
import { Run } from "../runs/run.ts";
import { firstMessageTypist } from "../window/first-message.ts";
import { sessionCopier } from "../window/session-copy.ts";
import { startInWindow } from "../window/window.ts";
import type { ExitStatus, Outcome, Stop } from "./outcome.ts";

/** The argument that makes this executable a supervisor. */
export const SUPERVISE = "--supervise";

const SESSION_POLL_MS = 1000;

const SupervisorRequest = z.object({
  workspace: z.string(),
  run: z.string(),
  attempt: z.number(),
  command: CommandLine,
  env: z.record(z.string(), z.optional(z.string())),
  stdin: z.optional(z.string()),
  typed: z.optional(z.string()),
  session: z.optional(z.string()),
  timeoutMs: z.number(),
});
type SupervisorRequest = z.infer<typeof SupervisorRequest>;

/**
 * Starts the detached copy of this executable that keeps one specialist's time and records its end. It does
 * nothing until `release` hands it the job, and leaves if this process ends first.
 */
export function startSupervisor({ env }: Settings, run: Run, files: AttemptFiles) {
  const stderr = openSync(files.stderr, "a", PRIVATE_FILE);
  const child = spawn(process.execPath, [SUPERVISE], {
    cwd: run.workspace,
    env,
    detached: true,
    windowsHide: true,
    stdio: ["pipe", "ignore", stderr],
  });
  closeSync(stderr);
  return {
    supervisor: child.pid === undefined ? undefined : identify(child.pid),
    release: (job: Omit<SupervisorRequest, "workspace" | "run">) =>
      new Promise<void>((resolve, reject) => {
        const whole: SupervisorRequest = { ...job, workspace: run.workspace, run: run.name };
        child.on("error", reject).stdin?.on("error", reject).end(JSON.stringify(whole), resolve);
      }),
  };
}

/** The specialist's environment: ours, its lineage, and a PATH on which it finds `sub-agent`. */
function environment(job: SupervisorRequest, { lineage }: Attempt): NodeJS.ProcessEnv {
  const pathKey = Object.keys(process.env).find((key) => key.toUpperCase() === "PATH") ?? "PATH";
  const folders = (process.env[pathKey] ?? "").split(delimiter).filter(Boolean);
  const own = dirname(process.execPath);
  const path = (folders.includes(own) ? folders : [own, ...folders]).join(delimiter);
  return { ...process.env, ...job.env, [pathKey]: path, [LINEAGE_VARIABLE]: JSON.stringify(lineage) };
}

/** Its output goes straight to files, so none is lost if the supervisor is killed. */
async function startHeadless(job: SupervisorRequest, run: Run, attempt: Attempt) {
  // On Windows an agent is a .cmd file, which only cmd.exe can start.
  const start = process.platform === "win32" ? (await import("cross-spawn")).spawn : spawn;
  const files = filesOf(run, attempt);
  const [program, ...args] = job.command;
  const child = start(program, args, {
    cwd: run.workspace,
    env: environment(job, attempt),
    detached: process.platform !== "win32",
    windowsHide: true,
    stdio: [
      job.stdin ? openSync(job.stdin, "r") : "ignore",
      openSync(files.transcript, "w", PRIVATE_FILE),
      openSync(files.stderr, "a", PRIVATE_FILE),
    ],
  });
  const exited = new Promise<ExitStatus>((resolve, reject) => {
    child.on("error", reject);
    child.on("exit", (code, signal) => resolve({ code: code ?? undefined, signal: signal ?? undefined }));
  });
  return { pid: child.pid, exited };
}

function startInteractive(job: SupervisorRequest, run: Run, attempt: Attempt) {
  const { stderr } = filesOf(run, attempt);
  return startInWindow(attempt, {
    command: job.command,
    cwd: run.workspace,
    env: environment(job, attempt),
    stderr,
  });
}

/** Keeps an interactive agent's transcript until it has reported or ended. It does not leave by itself. */
async function untilReported(
  job: SupervisorRequest,
  run: Run,
  attempt: Attempt,
  exited: Promise<ExitStatus>,
): Promise<undefined> {
  const copy = sessionCopier(run, attempt, job.session);
  const type = job.typed === undefined ? undefined : firstMessageTypist(attempt.mark, job.typed);
  // One quiet look must follow the report, since tool calls of the same reply are saved after its text.
  for (let reported = false, ended = false; !ended; ) {
    ended = (await Promise.race([exited, sleep(SESSION_POLL_MS)])) !== undefined;
    type?.();
    if (copy()) reported = transcriptOf(run, attempt).complete;
    else if (reported) return;
  }
}

async function watch(job: SupervisorRequest, run: Run, attempt: Attempt): Promise<ExitStatus> {
  const stopped = Promise.withResolvers<Stop>();
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"])
    process.on(signal, () => stopped.resolve("cancelled"));
  setTimeout(() => stopped.resolve("timed-out"), Math.min(job.timeoutMs, LONGEST_TIMER)).unref();

  const { pid, exited } = await (attempt.interactive ? startInteractive : startHeadless)(job, run, attempt);
  // Without an id it never started, and `exited` rejects with the reason.
  if (pid === undefined) return exited;
  const root = identify(pid);
  // An interactive agent may wait at a question of its own, and be closed there before it has a session.
  const session = attempt.interactive ? attempt.session : job.session;
  // `cancel` may have come before there was a process for it to end.
  if (updateAttempt(run, attempt.id, { process: root, session }).stop) stopped.resolve("cancelled");

  const reported = attempt.interactive ? [untilReported(job, run, attempt, exited)] : [];
  const first = await Promise.race([exited, stopped.promise, ...reported]);
  if (typeof first === "string") updateAttempt(run, attempt.id, { stop: first });
  const { stop } = readAttempt(run, attempt.id);
  const ending = typeof first === "string" ? undefined : first;
  const userLeft = attempt.interactive && (ending?.code === 0 || ending?.signal === "SIGHUP");
  if (userLeft && !stop) updateAttempt(run, attempt.id, { stop: "cancelled" });
  // What a specialist that finished leaves running, such as a server, it may have been asked for.
  const finished = ending?.code === 0 && !stop && !userLeft;
  if (!finished) await endTree({ root, mark: attempt.mark, group: attempt.interactive ? undefined : pid });
  await Promise.all(reported);
  return exited;
}

function failedToRun(program: string, error: unknown): Outcome {
  const missing = systemCode(error) === "ENOENT";
  return {
    status: "failed",
    summary: "",
    fault: missing ? "RUNNER_NOT_FOUND" : "AGENT_FAILED",
    reason: missing ? `there is no ${program} on the PATH` : `cannot run ${program}: ${messageOf(error)}`,
  };
}

/** The whole life of a supervisor. */
export async function supervise(notice: (message: string) => void): Promise<void> {
  const text = readText(STDIN, MIB);
  if (text === "") return;
  const job = SupervisorRequest.parse(JSON.parse(text));
  hideSecretsOf(job.env);
  const run = new Run(job.workspace, job.run);
  const attempt = readAttempt(run, job.attempt);
  let ending: ExitStatus = {};
  let failure: Outcome | undefined;
  try {
    ending = await watch(job, run, attempt);
  } catch (error) {
    failure = failedToRun(job.command[0], error);
    await endTree({ root: undefined, mark: attempt.mark });
  }
  change(run, notice, () => settle(run, job.attempt, ending, failure));
}
