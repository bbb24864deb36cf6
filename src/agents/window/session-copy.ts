import { appendFileSync, closeSync, openSync, readSync, statSync } from "node:fs";
import * as z from "zod/mini";
import { readChunks } from "../../base/files/input-file.ts";
import { PRIVATE_FILE } from "../../state/state-folder.ts";
import { type Attempt, filesOf } from "../runs/attempt.ts";
import type { Run } from "../runs/run.ts";
import { sessionFiles } from "../transcripts/session-files.ts";
import { isSessionRecord, sessionHeader } from "../transcripts/session-records.ts";
import { linesOf, parseLine } from "../transcripts/transcript.ts";

const Dated = z.object({ timestamp: z.string() });

const CodexHeader = z.object({
  type: z.literal("session_meta"),
  payload: z.object({ id: z.string(), cwd: z.string(), timestamp: z.string(), source: z.string() }),
});

/** Codex cannot be given an id. Ours is the new session in this workspace that was told of our briefing. */
function newCodexSession(run: Run, attempt: Attempt): string | undefined {
  const briefing = run.fromWorkspace(filesOf(run, attempt).briefing);
  for (const path of sessionFiles("codex", "")) {
    if ((statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < attempt.started) continue;
    let header: z.infer<typeof CodexHeader>["payload"] | undefined;
    for (const line of linesOf(readChunks(path))) {
      header ??= parseLine(CodexHeader, line)?.payload;
      if (header?.cwd !== run.workspace || Date.parse(header.timestamp) < attempt.started) break;
      if (line.includes('"role":"user"') && line.includes(briefing)) return header.id;
    }
  }
  return undefined;
}

/** The whole lines that a file has gained since `offset`, and where they end. */
function linesAfter(path: string, offset: number): { lines: string[]; end: number } {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? offset;
  if (size === offset) return { lines: [], end: offset };
  // A file that has shrunk was rewritten.
  const start = size < offset ? 0 : offset;
  const bytes = Buffer.alloc(size - start);
  const descriptor = openSync(path, "r");
  const length = bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start)).lastIndexOf("\n") + 1;
  closeSync(descriptor);
  return { lines: bytes.toString("utf8", 0, length).split("\n"), end: start + length };
}

/**
 * An agent on a terminal prints no events, but it saves its session as it goes. The function returned
 * copies this attempt's new records from there to its transcript, and says whether there were any.
 */
export function sessionCopier(run: Run, attempt: Attempt, expected: string | undefined): () => boolean {
  const { runner, started } = attempt;
  const offsets = new Map<string, number>();
  const isOurs = (line: string) =>
    Date.parse(parseLine(Dated, line)?.timestamp ?? "") >= started && isSessionRecord(runner, line);
  let session = expected;
  let begun = false;
  return () => {
    session ??= newCodexSession(run, attempt);
    if (session === undefined) return false;
    const paths =
      runner === "gemini" || offsets.size === 0 ? sessionFiles(runner, session) : [...offsets.keys()];
    const records = paths.flatMap((path) => {
      const { lines, end } = linesAfter(path, offsets.get(path) ?? 0);
      offsets.set(path, end);
      return lines.filter(isOurs);
    });
    if (records.length === 0) return false;
    const text = [...(begun ? [] : [sessionHeader(session)]), ...records, ""].join("\n");
    appendFileSync(filesOf(run, attempt).transcript, text, { mode: PRIVATE_FILE });
    begun = true;
    return true;
  };
}
