import { DryRun } from "../../base/dry-run.ts";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import type { Runtime } from "../../state/runtime.ts";
import { PRIVATE_FILE } from "../../state/state-folder.ts";
import { subAgentCommand } from "../command-line.ts";
import { assertDirects, callerOf } from "../permissions/caller.ts";
import {
  type Grants,
  mergeGrants,
  NO_GRANTS,
  recallGrants,
  rememberGrants,
  runnerOf,
} from "../permissions/grants.ts";
import { type Caps, descend, refusal } from "../permissions/lineage.ts";
import { endTree } from "../processes/process-tree.ts";
import { claudeInvocation } from "../runners/claude-runner.ts";
import { codexInvocation } from "../runners/codex-runner.ts";
import { customInvocation } from "../runners/custom-runner.ts";
import { geminiInvocation } from "../runners/gemini-runner.ts";
import {
  type Attempt,
  current,
  filesOf,
  findSpecialist,
  insertAttempt,
  isRunning,
  latestAttempts,
  settle,
} from "../runs/attempt.ts";
import { change } from "../runs/checklist.ts";
import { STRATEGIST } from "../runs/log.ts";
import { findStep } from "../runs/plan.ts";
import { fromHere, type Run } from "../runs/run.ts";
import { findTmux } from "../window/tmux.ts";
import { firstBriefing, resumeBriefing } from "./briefing.ts";
import { explain } from "./outcome.ts";
import { startSupervisor } from "./supervisor.ts";

export const PROMPT_BYTES = 2 * MIB;

/** Gemini CLI takes `latest` and small numbers too, and either could be another agent's session. */
const SESSION_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

const INVOCATIONS = { gemini: geminiInvocation, claude: claudeInvocation, codex: codexInvocation };

export interface LaunchOptions {
  agent: string;
  grants: Partial<Grants>;
  caps: Partial<Caps>;
  timeoutMs: number;
  /** Undefined is headless for a new specialist, and as before for a resumed one. */
  interactive: boolean | undefined;
}

interface Launch extends LaunchOptions {
  grants: Grants;
  /** The specialist's latest attempt, as the caller saw it. */
  previous: Attempt | undefined;
  step: string | undefined;
  /** A prompt for a new session, or the session to go on with. */
  begins: { prompt: string; takesOver: boolean } | { session: string };
  message?: string;
}

function conflict(code: string, message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.conflict, code, message, hint });
}

function alreadyRunning(run: Run, agent: string): QuiverError {
  const hint = `Wait for it with: ${subAgentCommand("wait", run.name, agent)}`;
  return conflict("ALREADY_RUNNING", `${agent} is already running`, hint);
}

/** Such a specialist has no history to lose, so once the cause is fixed it may simply start again. */
function failedWithoutSession({ outcome, session }: Attempt): boolean {
  return outcome?.status === "failed" && session === undefined;
}

function assertRoom(run: Run, { agent, previous }: Launch, maxAgents: number): void {
  const attempts = latestAttempts(run);
  if (attempts.find((each) => each.agent === agent)?.id !== previous?.id) throw alreadyRunning(run, agent);
  const running = attempts.filter(isRunning).map((attempt) => attempt.agent);
  if (running.length < maxAgents) return;
  throw refusal(
    "TOO_MANY_AGENTS",
    `at most ${maxAgents} specialists run at once, and these are running: ${running.join(", ")}`,
    `Wait for one with: ${subAgentCommand("wait", run.name)} --any`,
  ).with({ retryable: true });
}

function prepare({ settings }: Runtime, run: Run, request: Launch) {
  const { agent, grants, previous, begins, message, interactive = false } = request;
  const number = (previous?.number ?? 0) + 1;
  const files = filesOf(run, { agent, number });
  const step = request.step === undefined ? undefined : findStep(run, request.step);
  const context = { run, agent, step, grants, interactive };
  const briefing =
    "session" in begins
      ? resumeBriefing(context, message)
      : firstBriefing(context, { path: files.prompt, text: begins.prompt }, { ...begins, message });
  const resumes = "session" in begins ? begins.session : undefined;
  const runnerRequest = { run, files, grants, briefing, resumes, interactive };
  const custom = resumes ? grants.resumeCommand : grants.runnerCommand;
  const invocation = custom
    ? customInvocation(custom, runnerRequest)
    : INVOCATIONS[grants.runner ?? "gemini"](settings, runnerRequest);
  const prompt = "prompt" in begins && { [files.prompt]: begins.prompt };
  const writes = { ...prompt, [files.briefing]: briefing, ...invocation.writes };
  return { number, files, invocation, writes, resumes };
}

async function launch(runtime: Runtime, run: Run, request: Launch): Promise<Attempt> {
  const { settings } = runtime;
  const { agent, grants, caps, previous, step, timeoutMs, interactive } = request;
  const caller = callerOf(settings, run);
  if (previous) assertDirects(caller, previous);
  const mark = crypto.randomUUID();
  const lineage = descend(settings, caller.lineage, { workspace: run.workspace, mark, grants, caps });
  const { number, files, invocation, writes, resumes } = prepare(runtime, run, request);
  const { command, env, stdin, typed, session } = invocation;
  if (interactive) findTmux(settings.env);
  if (runtime.dryRun) throw new DryRun({ agent, command, workspace: fromHere(run.workspace) || "." });

  // Where an attempt died with its supervisor, nobody has ended what it left running.
  if (previous && previous.ended === undefined && previous.outcome?.status === "crashed") {
    await endTree({ root: undefined, mark: previous.mark });
  }
  const { attempt, release } = change(run, runtime.notice, () => {
    assertRoom(run, request, lineage.maxAgents);
    if (previous) settle(run, previous.id);
    rememberGrants(settings, files.agentFolder, grants);
    for (const [path, content] of Object.entries(writes)) {
      writeOutputFile(path, content, { force: true, mode: PRIVATE_FILE });
    }
    const { supervisor, release } = startSupervisor(settings, run, files);
    const runner = runnerOf(grants);
    const fields = { agent, number, step, session: resumes, mark, lineage, supervisor, started: Date.now() };
    return { attempt: insertAttempt(run, { ...fields, runner, interactive }), release };
  });
  await release({ attempt: attempt.id, command, env, stdin, typed, session, timeoutMs });
  return attempt;
}

/** Starts a new specialist, which runs on whatever becomes of this process. */
export function startSpecialist(
  runtime: Runtime,
  run: Run,
  options: LaunchOptions & { prompt: string; step: string | undefined },
): Promise<Attempt> {
  const { agent, prompt } = options;
  if (agent === STRATEGIST) throw usageError(`the name ${STRATEGIST} is taken`, "Name it for its job.");
  const found = latestAttempts(run).find((attempt) => attempt.agent === agent);
  const previous = found && current(run, found);
  if (previous && !previous.outcome) throw alreadyRunning(run, agent);
  if (previous && !failedWithoutSession(previous)) {
    throw conflict(
      "ALREADY_EXISTS",
      `${agent} has already run, and its status is ${previous.outcome?.status}`,
      `Choose another name, or go on with: ${subAgentCommand("resume", run.name, agent)}`,
    );
  }
  const grants = mergeGrants(NO_GRANTS, options.grants);
  return launch(runtime, run, { ...options, grants, previous, begins: { prompt, takesOver: false } });
}

/** A session, a model and a grant each belong to one runner, so another runner starts with none of them. */
function resumedGrants(
  { notice }: Runtime,
  { agent, runner }: Attempt,
  { remembered, asked, startsOver }: { remembered?: Grants; asked: Partial<Grants>; startsOver: boolean },
): Grants {
  const named = asked.runner !== undefined || (asked.runnerCommand !== undefined && runner !== "gemini");
  if (named && runnerOf(asked) !== runner) {
    if (!startsOver) {
      throw usageError(
        `only ${runner} can go on with the session of ${agent}`,
        "To change the runner, add --fresh.",
      );
    }
    notice(`The flags that ${agent} ran with were for another runner; only these apply.`);
    return mergeGrants(NO_GRANTS, asked);
  }
  const grants = mergeGrants(remembered ?? NO_GRANTS, asked);
  if (runner !== "gemini" && runnerOf(grants) !== runner) {
    const flag = runner === "custom" ? "--runner-command" : `--runner ${runner}`;
    throw usageError(`the command that ran ${agent} is not remembered here`, `Give ${flag} again.`);
  }
  if (!remembered) notice(`The flags that ${agent} ran with are not remembered here; only these apply.`);
  return grants;
}

/** Goes on with a specialist's own session, or with `fresh` starts a new one from its prompt and the log. */
export function resumeSpecialist(
  runtime: Runtime,
  run: Run,
  options: LaunchOptions & { fresh: boolean; message: string | undefined },
): Promise<Attempt> {
  const { agent, fresh, message } = options;
  const previous = current(run, findSpecialist(run, agent));
  if (!previous.outcome) throw alreadyRunning(run, agent);
  const resume = subAgentCommand("resume", run.name, agent);
  if (previous.outcome.status === "done" && !fresh && message === undefined) {
    const hint = `Give it more to do with: ${resume} --text TEXT`;
    throw conflict("ALREADY_DONE", `${agent} has already finished`, hint);
  }
  const files = filesOf(run, previous);
  const remembered = recallGrants(runtime.settings, files.agentFolder);
  const startsOver = fresh || (previous.runner !== "custom" && failedWithoutSession(previous));
  const grants = resumedGrants(runtime, previous, { remembered, asked: options.grants, startsOver });

  const interactive = options.interactive ?? previous.interactive;
  const request = { ...options, grants, previous, step: previous.step, interactive };
  if (startsOver) {
    // Text read as UTF-16 can grow by half as UTF-8.
    const prompt = readText(files.prompt, 2 * PROMPT_BYTES);
    return launch(runtime, run, { ...request, begins: { prompt, takesOver: true } });
  }
  const { session = "" } = previous;
  const noCommand = grants.runnerCommand && !grants.resumeCommand;
  if (noCommand || !SESSION_ID.test(session)) {
    const reason = noCommand ? "its runner has no --resume-command" : "it ended before it had one";
    const gone = explain(
      { status: "failed", summary: "", fault: "SESSION_GONE", reason },
      resume,
      previous.runner,
    );
    throw new QuiverError({ ...gone, message: `${agent} ${gone.message}` });
  }
  return launch(runtime, run, { ...request, begins: { session } });
}
