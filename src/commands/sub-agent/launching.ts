import { statSync } from "node:fs";
import { resolve } from "node:path";
import { subAgentCommand } from "../../agents/command-line.ts";
import { APPROVAL_MODES, CommandLine, RUNNERS } from "../../agents/permissions/grants.ts";
import { DEFAULT_CAPS } from "../../agents/permissions/lineage.ts";
import type { Attempt } from "../../agents/runs/attempt.ts";
import type { Run } from "../../agents/runs/run.ts";
import { cancel, watchUntil } from "../../agents/specialists/control.ts";
import type { LaunchOptions } from "../../agents/specialists/launch.ts";
import { assertDone, resultOf } from "../../agents/specialists/result.ts";
import { attachCommand } from "../../agents/window/tmux.ts";
import { QuiverError, usageError } from "../../base/error.ts";
import type { Context } from "../../cli/command.ts";
import { type InputOf, option, optionWithDefault, repeatedOption, toggle } from "../../cli/parameter.ts";
import { integer, jsonInput, oneOf, parsed, text } from "../../cli/values.ts";
import { timeLimit } from "./inputs.ts";

const commandLine = jsonInput(CommandLine, 'Give the program and its arguments, like ["claude","-p"].');

const folders = parsed((typed) =>
  typed.split(",").map((path) => {
    if (statSync(path.trim(), { throwIfNoEntry: false })?.isDirectory()) return resolve(path.trim());
    throw usageError(`${JSON.stringify(path)} is not a folder`, "Name folders that exist.");
  }),
);

const commandPrefix = parsed((typed) => {
  if (/^\P{Cc}+$/u.test(typed.trim())) return typed.trim();
  throw usageError("it must be one line of text", "Give the first words of a command, like 'npm test'.");
});

/** The flags that `run` and `resume` share. */
export const launchFlags = {
  background: toggle("Return once it has started; collect the result with wait"),
  interactive: toggle("Open it in a tmux window, where the user watches and approves its calls"),
  headless: toggle("Run it without a window: the default, unless it is resumed and had one"),
  timeout: optionWithDefault("DURATION", "End the specialist after this long", timeLimit, "30m"),
  runner: option(
    "NAME",
    "The agent to run: Gemini CLI (the default), Claude Code or Codex",
    oneOf(...RUNNERS),
  ),
  model: option("MODEL", "The specialist's model; otherwise the runner's own default", text),
  approvalMode: option(
    "MODE",
    "What it may do unasked: default only reads, auto_edit also edits files, sandboxed (codex only) runs any command but writes only in the workspace, yolo does anything",
    oneOf(...APPROVAL_MODES),
  ),
  allowCommand: repeatedOption("PREFIX", "Let it run shell commands that start so", commandPrefix),
  includeDirectories: repeatedOption("DIRS", "More folders that it may use, with commas between", folders),
  skipTrust: toggle("Have the runner trust the workspace for this specialist"),
  runnerCommand: option(
    "JSON",
    "Another agent to run, as a list of words that may hold {prompt}, {promptFile}, {session} and {model}",
    commandLine,
  ),
  resumeCommand: option("JSON", "How that agent resumes {session}, as a list of words", commandLine),
  maxAgents: option(
    "N",
    `How many may run at once in this run (default QUIVER_MAX_AGENTS, or ${DEFAULT_CAPS.maxAgents})`,
    integer(1),
  ),
  maxDepth: option(
    "N",
    `How deep specialists may nest (default QUIVER_MAX_AGENT_DEPTH, or ${DEFAULT_CAPS.maxDepth})`,
    integer(1),
  ),
};

export function launchOptions(input: InputOf<typeof launchFlags> & { agent: string }): LaunchOptions {
  const { agent, model, approvalMode, allowCommand, skipTrust, runnerCommand, resumeCommand } = input;
  if (input.interactive && input.headless) {
    throw usageError("--interactive and --headless contradict each other", "Give one of them.");
  }
  const includeDirectories = input.includeDirectories.flat();
  return {
    agent,
    grants: {
      runner: input.runner,
      model,
      approvalMode,
      allowCommand,
      includeDirectories,
      skipTrust,
      runnerCommand,
      resumeCommand,
    },
    caps: { maxAgents: input.maxAgents, maxDepth: input.maxDepth },
    timeoutMs: input.timeout,
    interactive: input.headless ? false : input.interactive || undefined,
  };
}

/** Stays with a new attempt until it has started, or ended, and yields its result. Ctrl-C cancels it. */
export async function* follow(context: Context, run: Run, attempt: Attempt, background: boolean) {
  const enough = ({ outcome, process }: Attempt) => outcome ?? (background && process);
  let seen: Attempt[];
  try {
    if (attempt.interactive && !background) {
      const [opened] = await watchUntil(context, run, [attempt], ([each]) =>
        Boolean(each?.outcome ?? each?.process),
      );
      if (!opened?.outcome)
        context.notice(
          `${attempt.agent} waits for the user, who attaches with: ${attachCommand(attempt.mark)}`,
        );
    }
    seen = await watchUntil(context, run, [attempt], (attempts) => attempts.every(enough));
  } catch (error) {
    if (!context.signal.aborted || !(error instanceof QuiverError)) throw error;
    yield resultOf(run, await cancel(context, run, attempt));
    throw error.with({ hint: `To let it go on: ${subAgentCommand("resume", run.name, attempt.agent)}` });
  }
  yield* seen.map((each) => resultOf(run, each));
  assertDone(run, seen);
}
