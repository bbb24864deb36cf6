import { existsSync } from "node:fs";
import { readChunks } from "../../base/files/input-file.ts";
import type { Runner } from "../permissions/grants.ts";
import { readClaudeEvents } from "./claude-events.ts";
import { readCodexEvents } from "./codex-events.ts";
import { readGeminiEvents } from "./gemini-events.ts";
import { readSessionRecords } from "./session-records.ts";
import { linesOf, type Transcript } from "./transcript.ts";

interface Source {
  runner: Runner;
  interactive?: boolean;
}

const EVENT_READERS = {
  gemini: readGeminiEvents,
  custom: readGeminiEvents,
  claude: readClaudeEvents,
  codex: readCodexEvents,
};

/** Sums up an agent's output, which may stop at any byte. */
export function parseTranscript(
  chunks: Iterable<Uint8Array>,
  { runner, interactive }: Source = { runner: "gemini" },
): Transcript {
  if (interactive) return readSessionRecords(runner, linesOf(chunks));
  return EVENT_READERS[runner](linesOf(chunks));
}

export function readTranscript(path: string, source: Source): Transcript {
  return parseTranscript(existsSync(path) ? readChunks(path) : [], source);
}
