import { existsSync } from "node:fs";
import * as z from "zod/mini";
import { readChunks } from "../../base/files/input-file.ts";
import { tryParseJson } from "../../base/json/json.ts";
import { redact } from "../../base/secrets.ts";

/** What is kept of the last message. The transcript itself holds all of it. */
const LONGEST_REPORT = 1_000_000;

const Failure = z.optional(z.object({ type: z.optional(z.string()), message: z.string() }));

/** The parts of Gemini CLI's stream-json events that we use. */
const Event = z.discriminatedUnion("type", [
  z.object({ type: z.literal("init"), session_id: z.string() }),
  z.object({ type: z.literal("message"), role: z.string(), content: z.string() }),
  z.object({
    type: z.literal("tool_use"),
    tool_id: z.string(),
    tool_name: z.string(),
    parameters: z.optional(z.record(z.string(), z.unknown())),
  }),
  z.object({
    type: z.literal("tool_result"),
    tool_id: z.string(),
    output: z.optional(z.string()),
    error: Failure,
  }),
  z.object({ type: z.literal("error"), severity: z.optional(z.string()), message: z.string() }),
  z.object({
    type: z.literal("result"),
    status: z.string(),
    error: Failure,
    stats: z.optional(
      z.object({ input_tokens: z.number(), output_tokens: z.number(), total_tokens: z.number() }),
    ),
  }),
]);
type Event = z.infer<typeof Event>;

export const Tokens = z.object({ input: z.number(), output: z.number(), total: z.number() });

export interface Transcript {
  /** Undefined where the output is not Gemini CLI's events, and so is all report. */
  session?: string;
  /** What the agent said after its last tool call. */
  report: string;
  /** Each call as a short line, such as `run_shell_command: npm test`. */
  calls: string[];
  denied: string[];
  /** Whether the closing event came. */
  complete: boolean;
  error?: string;
  tokens?: z.infer<typeof Tokens>;
}

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** The CLI hides the tools that a policy denies outright, so a call to one of them is "not registered". */
function isDenial({ error, output = "" }: Extract<Event, { type: "tool_result" }>): boolean {
  // This one refusal is sent as a success.
  if (!error) return output.startsWith("Blocked: command substitution");
  return (
    ["policy_violation", "tool_not_registered", "path_not_in_workspace"].includes(error.type ?? "") ||
    /^Path not in workspace|^Tool execution (for .* )?(denied|blocked|requires user)/s.test(error.message)
  );
}

function describeCall({ tool_name, parameters = {} }: Extract<Event, { type: "tool_use" }>): string {
  const target = parameters.command ?? parameters.file_path ?? parameters.dir_path;
  return shorten(typeof target === "string" ? `${tool_name}: ${redact(target)}` : tool_name, 120);
}

function* linesOf(chunks: Iterable<Uint8Array>): Generator<string> {
  const decoder = new TextDecoder();
  let rest = "";
  for (const chunk of chunks) {
    const [first = "", ...others] = decoder.decode(chunk, { stream: true }).split("\n");
    rest += first;
    for (const next of others) {
      yield rest;
      rest = next;
    }
  }
  yield rest + decoder.decode();
}

/** Sums up an agent's standard output, which may stop at any byte. */
export function parseTranscript(chunks: Iterable<Uint8Array>): Transcript {
  const found: Transcript = { report: "", calls: [], denied: [], complete: false };
  const calls = new Map<string, string>();
  const say = (text: string) => {
    found.report += text;
    if (found.report.length > 2 * LONGEST_REPORT) found.report = found.report.slice(-LONGEST_REPORT);
  };
  for (const line of linesOf(chunks)) {
    const event = line.startsWith("{") ? Event.safeParse(tryParseJson(line)).data : undefined;
    if (event?.type === "init") {
      found.session = event.session_id;
      found.report = "";
    } else if (found.session === undefined) say(`${line}\n`);
    else if (event?.type === "message" && event.role === "assistant") say(event.content);
    else if (event?.type === "tool_use") {
      calls.set(event.tool_id, describeCall(event));
      found.calls.push(describeCall(event));
      found.report = "";
    } else if (event?.type === "tool_result" && isDenial(event)) {
      found.denied.push(calls.get(event.tool_id) ?? event.tool_id);
    } else if (event?.type === "error") {
      // A detected loop ends the work, and is sent as a mere warning.
      if (event.severity === "error" || event.message.startsWith("Loop detected"))
        found.error = event.message;
    } else if (event?.type === "result") {
      const { stats, status, error } = event;
      found.complete = true;
      found.tokens = stats && {
        input: stats.input_tokens,
        output: stats.output_tokens,
        total: stats.total_tokens,
      };
      if (status !== "success") found.error = error?.message ?? found.error ?? `it ended with ${status}`;
    }
  }
  return { ...found, report: found.report.trim() };
}

export function readTranscript(path: string): Transcript {
  return parseTranscript(existsSync(path) ? readChunks(path) : []);
}
