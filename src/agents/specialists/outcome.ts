import * as z from "zod/mini";
import { Exit, type ExitCode } from "../../base/error.ts";
import { redact } from "../../base/secrets.ts";
import type { Runner } from "../permissions/grants.ts";
import { STATUS_LINE, shorten, Tokens, type Transcript } from "../transcripts/transcript.ts";

const SUMMARY_CHARACTERS = 1200;
const DENIALS_SHOWN = 5;

/** Why we ended a specialist. */
export const Stop = z.enum(["cancelled", "timed-out"]);
export type Stop = z.infer<typeof Stop>;

const Fault = z.enum([
  "RUNNER_NOT_FOUND",
  "UNTRUSTED_FOLDER",
  "UNAUTHENTICATED",
  "SESSION_GONE",
  "UNAVAILABLE",
  "AGENT_FAILED",
]);
export type Fault = z.infer<typeof Fault>;

export const Outcome = z.object({
  status: z.enum(["done", "denied", "blocked", "failed", "crashed", ...Stop.options]),
  summary: z.string(),
  tokens: z.optional(Tokens),
  toolCalls: z.optional(z.number()),
  toolCallsDenied: z.optional(z.number()),
  denied: z.optional(z.array(z.string())),
  fault: z.optional(Fault),
  /** What went wrong, in the runner's own words where it gave any. */
  reason: z.optional(z.string()),
});
export type Outcome = z.infer<typeof Outcome>;

/** How the process ended. Both parts are missing where nobody was left to see it. */
export interface ExitStatus {
  code?: number;
  signal?: string;
}

export interface ProcessResult extends ExitStatus {
  runner: Runner;
  transcript: Transcript;
  /** The end of its standard error. */
  stderr: string;
  stop: Stop | undefined;
}

/** Gemini CLI's own exit codes. An API failure exits with its HTTP status, which the system cuts to a byte. */
const GEMINI_FAULTS = new Map<number, Fault>([
  [41, "UNAUTHENTICATED"],
  [55, "UNTRUSTED_FOLDER"],
  ...[401, 403].map((status): [number, Fault] => [status % 256, "UNAUTHENTICATED"]),
  ...[429, 500, 502, 503, 504].map((status): [number, Fault] => [status % 256, "UNAVAILABLE"]),
]);

/** SIGHUP, SIGINT, SIGKILL and SIGTERM, as a launcher or a shell passes them on. */
const SIGNAL_EXITS = [129, 130, 137, 143];

/** Claude Code and Codex exit 1 for everything, so the cause is in their events or their words. */
function statedFault({ errorStatus = 0 }: Transcript, reason: string): Fault {
  if (/No conversation found with session ID|no rollout found for thread|No saved session found/.test(reason))
    return "SESSION_GONE";
  if (reason.includes("Not inside a trusted directory")) return "UNTRUSTED_FOLDER";
  if ([401, 403].includes(errorStatus)) return "UNAUTHENTICATED";
  return errorStatus === 429 || errorStatus >= 500 ? "UNAVAILABLE" : "AGENT_FAILED";
}

function faultOf({ runner, code = 0, stderr, transcript }: ProcessResult, reason: string): Fault {
  if (runner === "custom") return "AGENT_FAILED";
  if (runner !== "gemini") return statedFault(transcript, reason);
  if (code === 42 && stderr.includes("Error resuming session")) return "SESSION_GONE";
  // A bad key is a 400, like many other things.
  if (/API_KEY_INVALID|API key not valid/.test(reason)) return "UNAUTHENTICATED";
  return GEMINI_FAULTS.get(code % 256) ?? "AGENT_FAILED";
}

function verdict(result: ProcessResult): Pick<Outcome, "status" | "fault" | "reason"> {
  const { runner, transcript, stderr, stop, code, signal } = result;
  const eventful = runner !== "custom" || transcript.session !== undefined;
  const finished = eventful ? transcript.complete : code === 0;
  // A stop that came after the work was done changes nothing. Another agent may exit 0 when stopped.
  if (stop && !(eventful && finished && !transcript.error)) return { status: stop };
  if (!finished && (signal || !code || SIGNAL_EXITS.includes(code))) {
    return { status: "crashed", reason: signal ? `killed by ${signal}` : "it ended without a result" };
  }
  if (!finished || transcript.error) {
    const reason = transcript.error ?? `exit ${code}${stderr && `: ${stderr}`}`;
    return { status: "failed", fault: faultOf(result, reason), reason: shorten(redact(reason), 700) };
  }
  if (transcript.denied.length > 0) return { status: "denied" };
  const claims = [...transcript.report.matchAll(STATUS_LINE)].map(([, claim]) => claim?.toLowerCase());
  return { status: claims.every((claim) => claim === "done") ? "done" : "blocked" };
}

/** An exit code of 0, or a specialist's own word, is not enough for `done`. */
export function judge(result: ProcessResult): Outcome {
  const { session, report, tokens, calls, denied } = result.transcript;
  const counts = session !== undefined && {
    tokens,
    toolCalls: calls.length,
    toolCallsDenied: denied.length,
    denied: denied.length > 0 ? [...new Set(denied)].slice(0, DENIALS_SHOWN) : undefined,
  };
  const summary = shorten(redact(report.replace(STATUS_LINE, "").trim()), SUMMARY_CHARACTERS);
  return { ...verdict(result), summary, ...counts };
}

export interface Explanation {
  exit: ExitCode;
  code: string;
  message: string;
  hint: string;
}

const GEMINI_ADVICE = {
  install: "Install it (for gemini: npm install -g @google/gemini-cli)",
  trust: "trust this folder in gemini",
  signIn: "sign in to gemini or set GEMINI_API_KEY",
  grant: "--allow-command or --approval-mode",
};

const ADVICE: Record<Runner, typeof GEMINI_ADVICE> = {
  gemini: GEMINI_ADVICE,
  custom: GEMINI_ADVICE,
  claude: {
    ...GEMINI_ADVICE,
    install: "Install it with npm install -g @anthropic-ai/claude-code",
    trust: "trust this folder in claude",
    signIn: "run claude auth login or set ANTHROPIC_API_KEY",
  },
  codex: {
    install: "Install it with npm install -g @openai/codex",
    trust: "make this folder a git repository",
    signIn: "run codex login or set the key of its provider",
    grant: "a wider --approval-mode, such as sandboxed,",
  },
};

/** The error for a specialist that did not end `done`. `resume` is the command that resumes it. */
export function explain(
  { status, fault, reason, toolCallsDenied }: Outcome,
  resume: string,
  runner: Runner,
): Explanation {
  const advice = ADVICE[runner];
  const told = (exit: ExitCode, code: string, what: string, hint: string): Explanation => ({
    exit,
    code,
    message: reason ? `${what}: ${reason}` : what,
    hint,
  });
  switch (fault ?? status) {
    case "denied":
      return told(
        Exit.partial,
        "TOOL_CALLS_DENIED",
        `had ${toolCallsDenied} of its tool calls denied, whatever its summary says`,
        `Check what is missing. If the user agrees, add ${advice.grant} to: ${resume}`,
      );
    case "blocked":
      return told(
        Exit.partial,
        "AGENT_BLOCKED",
        "could not finish",
        `Read why, then: ${resume} --text ANSWER`,
      );
    case "timed-out":
      return told(Exit.later, "DEADLINE_EXCEEDED", "ran out of time", `Go on with: ${resume} --timeout 1h`);
    case "cancelled":
      return told(Exit.failed, "CANCELLED", "was cancelled", `To let it go on: ${resume}`);
    case "crashed":
      return told(Exit.failed, "AGENT_CRASHED", "crashed", `Go on with: ${resume}`);
    case "RUNNER_NOT_FOUND":
      return told(
        Exit.notFound,
        "RUNNER_NOT_FOUND",
        "could not start",
        `${advice.install}, or name another with --runner or --runner-command.`,
      );
    case "UNTRUSTED_FOLDER":
      return told(
        Exit.access,
        "UNTRUSTED_FOLDER",
        "could not start",
        `Ask the user to ${advice.trust}, or whether to add --skip-trust; then run this again.`,
      );
    case "UNAUTHENTICATED":
      return told(
        Exit.access,
        "UNAUTHENTICATED",
        "was refused",
        `Have the user ${advice.signIn}, then: ${resume}`,
      );
    case "SESSION_GONE":
      return told(
        Exit.notFound,
        "SESSION_GONE",
        "has no session to resume",
        `Start it afresh, from its prompt and the log: ${resume} --fresh`,
      );
    case "UNAVAILABLE":
      return told(Exit.later, "UNAVAILABLE", "lost its model", `Wait a minute, then: ${resume}`);
    default:
      return told(Exit.failed, "AGENT_FAILED", "failed", `Fix the cause, then: ${resume}`);
  }
}
