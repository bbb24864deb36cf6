import * as z from "zod/mini";
import { describeCall, emptyTranscript, parseLine, type Transcript } from "./transcript.ts";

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

/** The CLI hides the tools that a policy denies outright, so a call to one of them is "not registered". */
function isDenial({ error, output = "" }: Extract<Event, { type: "tool_result" }>): boolean {
  // This one refusal is sent as a success.
  if (!error) return output.startsWith("Blocked: command substitution");
  return (
    ["policy_violation", "tool_not_registered", "path_not_in_workspace"].includes(error.type ?? "") ||
    /^Path not in workspace|^Tool execution (for .* )?(denied|blocked|requires user)/s.test(error.message)
  );
}

/** Sums up Gemini CLI's events. Any other output is all report. */
export function readGeminiEvents(lines: Iterable<string>): Transcript {
  const found = emptyTranscript();
  const calls = new Map<string, string>();
  const say = (text: string) => {
    found.report += text;
    if (found.report.length > 2 * LONGEST_REPORT) found.report = found.report.slice(-LONGEST_REPORT);
  };
  for (const line of lines) {
    const event = parseLine(Event, line);
    if (event?.type === "init") {
      found.session = event.session_id;
      found.report = "";
    } else if (found.session === undefined) say(`${line}\n`);
    else if (event?.type === "message" && event.role === "assistant") say(event.content);
    else if (event?.type === "tool_use") {
      const call = describeCall(event.tool_name, event.parameters);
      calls.set(event.tool_id, call);
      found.calls.push(call);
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
