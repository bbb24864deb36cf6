// An interactive attempt's transcript: a header of ours, then records from the runner's own session file.
import * as z from "zod/mini";
import type { Runner } from "../permissions/grants.ts";
import { addUsage, ClaudeBlock, ClaudeUsage, callsHiddenTool } from "./claude-events.ts";
import { CodexUsage } from "./codex-events.ts";
import {
  describeCall,
  emptyTranscript,
  parseLine,
  STATUS_LINE,
  type Transcript,
  tokensOf,
} from "./transcript.ts";

const Header = z.object({ version: z.literal(1), session: z.string() });

export function sessionHeader(session: string): string {
  return JSON.stringify({ version: 1, session });
}

const GeminiRecord = z.object({
  id: z.string(),
  timestamp: z.string(),
  type: z.enum(["user", "gemini"]),
  content: z.unknown(),
  tokens: z.nullish(z.object({ input: z.number(), output: z.number(), total: z.number() })),
  toolCalls: z.optional(
    z.array(
      z.object({
        id: z.string(),
        name: z.string(),
        args: z.optional(z.record(z.string(), z.unknown())),
        status: z.string(),
        result: z.optional(z.unknown()),
      }),
    ),
  ),
});

const GEMINI_REFUSAL =
  /Tool execution (for .* )?(denied|blocked)|Path not in workspace|Tool \\".*\\" not found/;

/** A message is written again each time that it changes. */
function readGemini(lines: string[]): Transcript {
  const found = emptyTranscript();
  const messages = new Map(
    lines.flatMap((line) => parseLine(GeminiRecord, line) ?? []).map((each) => [each.id, each]),
  );
  const inOrder = [...messages.values()].sort((a, b) => Date.parse(a.timestamp) - Date.parse(b.timestamp));
  for (const { type, content, tokens, toolCalls = [] } of inOrder) {
    found.complete = type === "gemini" && toolCalls.length === 0;
    found.report = found.complete && typeof content === "string" ? content : "";
    if (!tokens) continue;
    const { input = 0, output = 0, total = 0 } = found.tokens ?? {};
    found.tokens = {
      input: input + tokens.input,
      output: output + tokens.output,
      total: total + tokens.total,
    };
  }
  const calls = new Map(inOrder.flatMap(({ toolCalls = [] }) => toolCalls).map((call) => [call.id, call]));
  for (const { name, args, status, result = "" } of calls.values()) {
    found.calls.push(describeCall(name, args));
    const refused =
      status === "cancelled" || (status === "error" && GEMINI_REFUSAL.test(JSON.stringify(result)));
    if (refused) found.denied.push(describeCall(name, args));
  }
  return found;
}

const ClaudeRecord = z.object({
  type: z.enum(["user", "assistant"]),
  isSidechain: z.optional(z.literal(false)),
  toolDenialKind: z.optional(z.string()),
  message: z.object({
    id: z.optional(z.string()),
    content: z.union([z.string(), z.array(ClaudeBlock)]),
    stop_reason: z.nullish(z.string()),
    usage: z.optional(ClaudeUsage),
  }),
});

/** Each block of a reply is a record, and each repeats the reply's usage. */
function readClaude(lines: string[]): Transcript {
  const found = emptyTranscript();
  const calls = new Map<string | undefined, string>();
  const denied = new Set<string | undefined>();
  const usages = new Map<string | undefined, z.infer<typeof ClaudeUsage>>();
  for (const { type, message, toolDenialKind } of lines.flatMap(
    (line) => parseLine(ClaudeRecord, line) ?? [],
  )) {
    if (type === "user" || !usages.has(message.id)) found.report = "";
    if (message.usage) usages.set(message.id, message.usage);
    found.complete = message.stop_reason === "end_turn";
    for (const block of typeof message.content === "string" ? [] : message.content) {
      if (block.type === "tool_use") calls.set(block.id, describeCall(block.name ?? "", block.input));
      else if (type === "assistant") found.report += block.text ?? "";
      else if (block.is_error && (toolDenialKind || callsHiddenTool(block))) denied.add(block.tool_use_id);
    }
  }
  return {
    ...found,
    calls: [...calls.values()],
    denied: [...denied].map((id) => calls.get(id) ?? `${id}`),
    tokens: [...usages.values()].reduce<Transcript["tokens"]>(addUsage, undefined),
  };
}

const CodexRecord = z.object({
  payload: z.discriminatedUnion("type", [
    z.object({ type: z.literal("task_started") }),
    z.object({ type: z.literal("task_complete"), last_agent_message: z.nullish(z.string()) }),
    z.object({ type: z.literal("token_count"), info: z.object({ total_token_usage: CodexUsage }) }),
    z.object({
      type: z.literal("item_completed"),
      item: z.object({
        type: z.enum(["CommandExecution", "FileChange", "McpToolCall", "WebSearch"]),
        status: z.optional(z.string()),
        command: z.optional(z.array(z.string())),
        changes: z.optional(z.record(z.string(), z.unknown())),
      }),
    }),
  ]),
});

/** What the sandbox stops is not a denial here, since Codex can then ask the user. */
function readCodex(lines: string[]): Transcript {
  const found = emptyTranscript();
  for (const { payload } of lines.flatMap((line) => parseLine(CodexRecord, line) ?? [])) {
    if (payload.type === "token_count") {
      const { input_tokens, output_tokens } = payload.info.total_token_usage;
      found.sessionTokens = tokensOf(input_tokens, output_tokens);
    } else if (payload.type === "item_completed") {
      const { type, status, command, changes } = payload.item;
      const call = describeCall(type, {
        command: command?.at(-1),
        file_path: changes && Object.keys(changes).join(", "),
      });
      found.calls.push(call);
      if (status === "declined") found.denied.push(call);
    } else {
      found.complete = payload.type === "task_complete";
      found.report = (payload.type === "task_complete" && payload.last_agent_message) || "";
    }
  }
  return found;
}

const GEMINI = { shape: GeminiRecord, read: readGemini };
const FORMATS = {
  gemini: GEMINI,
  custom: GEMINI,
  claude: { shape: ClaudeRecord, read: readClaude },
  codex: { shape: CodexRecord, read: readCodex },
};

export function isSessionRecord(runner: Runner, line: string): boolean {
  return parseLine<unknown>(FORMATS[runner].shape, line) !== undefined;
}

/** A turn may end in a question to the user, so only one that ends with a status completes the work. */
export function readSessionRecords(runner: Runner, [header = "", ...lines]: Iterable<string>): Transcript {
  const found = FORMATS[runner].read(lines);
  return {
    ...found,
    session: parseLine(Header, header)?.session,
    report: found.report.trim(),
    complete: found.complete && found.report.search(STATUS_LINE) >= 0,
  };
}
