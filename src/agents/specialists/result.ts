import { existsSync } from "node:fs";
import { Exit, QuiverError } from "../../base/error.ts";
import { SECOND } from "../../base/time.ts";
import { hostSandbox } from "../../state/sandbox.ts";
import { subAgentCommand } from "../command-line.ts";
import { type Attempt, filesOf, transcriptOf } from "../runs/attempt.ts";
import { fromHere, type Run } from "../runs/run.ts";
import { attachCommand } from "../window/tmux.ts";
import { explain } from "./outcome.ts";

/** All that the strategist is told of a specialist: how it ended, or how far it has got. */
export function resultOf(run: Run, attempt: Attempt) {
  const { agent, step, number, outcome, started, ended } = attempt;
  const files = filesOf(run, attempt);
  const soFar = outcome ? undefined : transcriptOf(run, attempt);
  const until = outcome ? ended : Date.now();
  return {
    agent,
    status: outcome?.status ?? "running",
    attach: attempt.interactive && !outcome ? attachCommand(attempt.mark) : undefined,
    step,
    runner: attempt.runner === "claude" || attempt.runner === "codex" ? attempt.runner : undefined,
    summary: outcome?.summary || undefined,
    reason: outcome?.reason,
    tokens: outcome?.tokens,
    toolCalls: soFar?.session ? soFar.calls.length : outcome?.toolCalls,
    toolCallsDenied: soFar?.session ? soFar.denied.length : outcome?.toolCallsDenied,
    denied: outcome?.denied,
    lastCall: soFar?.calls.at(-1),
    session: soFar?.session ?? attempt.session,
    attempt: number,
    seconds: until === undefined ? undefined : Math.round((until - started) / SECOND),
    pid: outcome ? undefined : attempt.process?.pid,
    report: existsSync(files.report) ? fromHere(files.report) : undefined,
    transcript: fromHere(files.transcript),
  };
}

/** Fails unless every attempt that has ended is `done`. Of several, one that is not makes a partial result. */
export function assertDone(run: Run, attempts: Attempt[]): void {
  const faults = attempts.flatMap(({ agent, outcome, runner, session }) => {
    if (!outcome || outcome.status === "done") return [];
    const fresh = runner === "custom" && session === undefined ? " --fresh" : "";
    const fault = explain(outcome, subAgentCommand("resume", run.name, agent) + fresh, runner);
    const sandbox = outcome.status === "failed" ? hostSandbox() : undefined;
    if (sandbox?.limitsNetwork)
      fault.hint += ` It ran in ${sandbox.name}, which limits the network. ${sandbox.wayOut}`;
    // The same command would find the name taken. It is `resume` that goes on.
    return [{ ...fault, message: `${agent} ${fault.message}`, retryable: false }];
  });
  const [first] = faults;
  if (!first) return;
  if (attempts.length === 1) throw new QuiverError(first);
  throw new QuiverError({
    exit: Exit.partial,
    code: "PARTLY_DONE",
    message: `${faults.length} of ${attempts.length} specialists are not done; ${first.message}`,
    hint: first.hint,
  });
}
