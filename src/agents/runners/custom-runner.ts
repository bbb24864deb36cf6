import { usageError } from "../../base/error.ts";
import type { CommandLine } from "../permissions/grants.ts";
import { type Invocation, pointerToBriefing, type RunnerRequest } from "./invocation.ts";

const PLACEHOLDER = /\{(prompt|promptFile|session|model)\}/g;

/** Any other headless agent. It gets its briefing on standard input, and what it prints is its report. */
export function customInvocation([program, ...args]: CommandLine, request: RunnerRequest): Invocation {
  const { run, files, grants, resumes } = request;
  if (request.interactive) {
    throw usageError(
      "--runner-command cannot be interactive",
      "Use --runner gemini, claude or codex, or add --headless.",
    );
  }
  const uses = (name: string) => args.some((word) => word.includes(`{${name}}`));
  if (uses("model") && grants.model === undefined) {
    throw usageError("the command holds {model}, and no model is named", "Add --model.");
  }
  if (!resumes && !uses("model") && grants.model !== undefined) {
    throw usageError("--model has no place in --runner-command", 'Add "{model}" where the model belongs.');
  }
  if (resumes && !uses("session")) {
    throw usageError("--resume-command must name the session", 'Add "{session}" where its id belongs.');
  }
  const promptFile = run.fromWorkspace(files.briefing);
  const session = resumes ?? (uses("session") ? crypto.randomUUID() : undefined);
  const values: Record<string, string | undefined> = {
    prompt: pointerToBriefing(request),
    promptFile,
    session,
    model: grants.model,
  };
  return {
    command: [program, ...args.map((word) => word.replace(PLACEHOLDER, (_, name) => values[name] ?? ""))],
    env: {},
    writes: {},
    stdin: uses("prompt") ? undefined : files.briefing,
    session,
  };
}
