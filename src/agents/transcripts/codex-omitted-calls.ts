import * as z from "zod/mini";
import { readChunks } from "../../base/files/input-file.ts";
import { SANDBOX_REFUSAL } from "./codex-events.ts";
import { sessionFiles } from "./session-files.ts";
import { describeCall, linesOf, parseLine, type Transcript } from "./transcript.ts";

const SessionRecord = z.object({
  timestamp: z.string(),
  payload: z.discriminatedUnion("type", [
    z.object({
      type: z.literal("function_call"),
      name: z.literal("exec_command"),
      call_id: z.string(),
      arguments: z.string(),
    }),
    z.object({ type: z.literal("function_call_output"), call_id: z.string(), output: z.string() }),
    z.object({ type: z.literal("item_completed"), item: z.object({ id: z.string() }) }),
  ]),
});

const Arguments = z.object({ cmd: z.string() });

/** Codex prints no event for a command that its sandbox stops at once. Only its session file has those. */
export function withOmittedCalls(transcript: Transcript, since: number): Transcript {
  const [path] = transcript.session ? sessionFiles("codex", transcript.session) : [];
  if (path === undefined) return transcript;
  const commands = new Map<string, string>();
  const failures = new Map<string, boolean>();
  for (const line of linesOf(readChunks(path))) {
    const { timestamp = "", payload } = parseLine(SessionRecord, line) ?? {};
    if (!payload || Date.parse(timestamp) < since) continue;
    if (payload.type === "item_completed") commands.delete(payload.item.id);
    else if (payload.type === "function_call") {
      const command = parseLine(Arguments, payload.arguments)?.cmd;
      commands.set(payload.call_id, describeCall("command_execution", { command }));
    } else if (/^(.*\n){0,3}Process exited with code [^0]/.test(payload.output)) {
      failures.set(payload.call_id, SANDBOX_REFUSAL.test(payload.output));
    }
  }
  const omitted = [...commands].filter(([id]) => failures.has(id));
  return {
    ...transcript,
    calls: [...transcript.calls, ...omitted.map(([, call]) => call)],
    denied: [...transcript.denied, ...omitted.filter(([id]) => failures.get(id)).map(([, call]) => call)],
  };
}
