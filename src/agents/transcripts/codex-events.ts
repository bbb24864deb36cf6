import * as z from "zod/mini";
import { describeCall, emptyTranscript, parseLine, type Transcript, tokensOf } from "./transcript.ts";

export const CodexUsage = z.object({ input_tokens: z.number(), output_tokens: z.number() });

const Item = z.object({
  id: z.string(),
  type: z.string(),
  text: z.optional(z.string()),
  status: z.optional(z.string()),
  command: z.optional(z.string()),
  aggregated_output: z.optional(z.string()),
  exit_code: z.nullish(z.number()),
  changes: z.optional(z.array(z.object({ path: z.string() }))),
  tool: z.optional(z.string()),
  error: z.nullish(z.object({ message: z.string() })),
});
type Item = z.infer<typeof Item>;

/** The parts of the events of `codex exec --json` that we use. */
const Event = z.discriminatedUnion("type", [
  z.object({ type: z.literal("thread.started"), thread_id: z.string() }),
  z.object({ type: z.literal(["item.started", "item.completed"]), item: Item }),
  z.object({ type: z.literal("turn.completed"), usage: z.optional(CodexUsage) }),
  z.object({ type: z.literal("turn.failed"), error: z.object({ message: z.string() }) }),
]);

const CALLS = ["command_execution", "file_change", "mcp_tool_call", "collab_tool_call", "web_search"];

/** Codex does not mark what its sandbox stopped. These are the system's words for it. */
export const SANDBOX_REFUSAL = /read-only file system|operation not permitted|\bEROFS\b|\bEPERM\b|^bwrap: /im;

/** A call that needed approval is sent as failed, and a command then has no exit code. */
function isDenial({ type, status, exit_code, aggregated_output = "", error }: Item): boolean {
  if (status !== "failed") return status === "declined";
  if (type === "command_execution")
    return typeof exit_code !== "number" || SANDBOX_REFUSAL.test(aggregated_output);
  return type === "file_change" || /approval|rejected|cancelled/i.test(error?.message ?? "");
}

/** Codex gives a failure only as a sentence. */
export function statusIn(message: string): number | undefined {
  if (message.startsWith("Missing environment variable")) return 401;
  if (/high demand|at capacity|usage limit|stream disconnected/i.test(message)) return 503;
  const status = /\bstatus:? (\d{3})\b/.exec(message)?.[1];
  return status === undefined ? undefined : Number(status);
}

export function readCodexEvents(lines: Iterable<string>): Transcript {
  const found = emptyTranscript();
  const calls = new Map<string, string>();
  for (const line of lines) {
    const event = parseLine(Event, line);
    if (event?.type === "thread.started") found.session = event.thread_id;
    else if (event?.type === "turn.completed") {
      found.complete = true;
      found.sessionTokens = event.usage && tokensOf(event.usage.input_tokens, event.usage.output_tokens);
    } else if (event?.type === "turn.failed") {
      found.complete = true;
      found.error = event.error.message;
      found.errorStatus = statusIn(found.error);
    } else if (event?.item.type === "agent_message") found.report = event.item.text ?? "";
    else if (event && CALLS.includes(event.item.type)) {
      const { id, type, tool, command, changes } = event.item;
      const call = describeCall(tool ?? type, {
        command,
        file_path: changes?.map(({ path }) => path).join(", "),
      });
      // A command left running may complete after the last message.
      if (!calls.has(id)) found.report = "";
      calls.set(id, call);
      if (event.type === "item.completed" && isDenial(event.item)) found.denied.push(call);
    }
  }
  return { ...found, report: found.report.trim(), calls: [...calls.values()] };
}
