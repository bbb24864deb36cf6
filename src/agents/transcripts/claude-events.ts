import * as z from "zod/mini";
import { describeCall, emptyTranscript, parseLine, type Transcript, tokensOf } from "./transcript.ts";

const Parameters = z.optional(z.record(z.string(), z.unknown()));

export const ClaudeUsage = z.object({
  input_tokens: z.number(),
  output_tokens: z.number(),
  cache_creation_input_tokens: z.nullish(z.number()),
  cache_read_input_tokens: z.nullish(z.number()),
});

const ModelUsage = z.object({
  inputTokens: z.number(),
  outputTokens: z.number(),
  cacheReadInputTokens: z.number(),
  cacheCreationInputTokens: z.number(),
});

function sumOfModels(models: z.infer<typeof ModelUsage>[]): Transcript["tokens"] {
  return models.reduce(
    (sum, model) =>
      tokensOf(
        sum.input + model.inputTokens + model.cacheReadInputTokens + model.cacheCreationInputTokens,
        sum.output + model.outputTokens,
      ),
    tokensOf(0, 0),
  );
}

/** One part of a message: text, a tool call or a tool's result. */
export const ClaudeBlock = z.object({
  type: z.string(),
  text: z.optional(z.string()),
  id: z.optional(z.string()),
  name: z.optional(z.string()),
  input: Parameters,
  tool_use_id: z.optional(z.string()),
  is_error: z.optional(z.boolean()),
  content: z.optional(z.unknown()),
});

/** The parts of Claude Code's stream-json events that we use. */
const Event = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("system"),
    subtype: z.enum(["init", "permission_denied"]),
    session_id: z.string(),
    tool_use_id: z.optional(z.string()),
  }),
  z.object({
    type: z.literal(["assistant", "user"]),
    message: z.object({ content: z.array(ClaudeBlock) }),
    parent_tool_use_id: z.nullish(z.string()),
    error: z.optional(z.string()),
  }),
  z.object({
    type: z.literal("result"),
    subtype: z.string(),
    is_error: z.boolean(),
    result: z.optional(z.string()),
    errors: z.optional(z.array(z.string())),
    api_error_status: z.nullish(z.number()),
    usage: z.optional(ClaudeUsage),
    modelUsage: z.optional(z.record(z.string(), ModelUsage)),
    subagent_stats: z.optional(z.object({ spawned: z.number() })),
    permission_denials: z.optional(
      z.array(z.object({ tool_name: z.string(), tool_use_id: z.string(), tool_input: Parameters })),
    ),
  }),
]);

/** Anthropic leaves cached tokens out of `input_tokens`; the other vendors count them in. */
export function addUsage(
  sum: Transcript["tokens"],
  usage: z.infer<typeof ClaudeUsage>,
): Transcript["tokens"] {
  const cached = (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);
  return tokensOf((sum?.input ?? 0) + usage.input_tokens + cached, (sum?.output ?? 0) + usage.output_tokens);
}

/** A tool that is denied outright is hidden, so a call to it is not listed among the denials. */
export function callsHiddenTool({ is_error, content }: z.infer<typeof ClaudeBlock>): boolean {
  return is_error === true && String(content).startsWith("<tool_use_error>Error: No such tool available");
}

export function readClaudeEvents(lines: Iterable<string>): Transcript {
  const found = emptyTranscript();
  const calls = new Map<string, string>();
  const denied = new Map<string, string>();
  const deny = (id = "") => denied.set(id, calls.get(id) ?? id);
  for (const line of lines) {
    const event = parseLine(Event, line);
    if (event?.type === "system") {
      if (event.subtype === "permission_denied") deny(event.tool_use_id);
      // Work left in the background can start another turn after a result.
      else Object.assign(found, { session: event.session_id, complete: false });
    } else if (event?.type === "result") {
      found.complete = true;
      if (event.usage) found.tokens = addUsage(found.tokens, event.usage);
      // `usage` leaves out the agents that it started itself.
      if (event.subagent_stats?.spawned)
        found.sessionTokens = sumOfModels(Object.values(event.modelUsage ?? {}));
      for (const { tool_use_id, tool_name, tool_input } of event.permission_denials ?? []) {
        denied.set(tool_use_id, describeCall(tool_name, tool_input));
      }
      if (event.is_error || event.subtype !== "success") {
        found.error = event.errors?.join("; ") || event.result || `it ended with ${event.subtype}`;
        found.errorStatus = event.api_error_status ?? found.errorStatus;
      } else found.report = event.result ?? found.report;
    } else if (event?.error) {
      if (event.error === "authentication_failed") found.errorStatus = 401;
    } else if (event) {
      const isOwn = event.type === "assistant" && !event.parent_tool_use_id;
      for (const block of event.message.content) {
        if (block.type === "tool_use") {
          calls.set(block.id ?? "", describeCall(block.name ?? "", block.input));
          if (isOwn) found.report = "";
        } else if (callsHiddenTool(block)) deny(block.tool_use_id);
        else if (isOwn) found.report += block.text ?? "";
      }
    }
  }
  return { ...found, report: found.report.trim(), calls: [...calls.values()], denied: [...denied.values()] };
}
