import * as z from "zod/mini";
import { tryParseJson } from "../../base/json/json.ts";
import { redact } from "../../base/secrets.ts";

export const Tokens = z.object({ input: z.number(), output: z.number(), total: z.number() });

export interface Transcript {
  /** Undefined where the output is no runner's events, and so is all report. */
  session?: string;
  /** What the agent said after its last tool call. */
  report: string;
  /** Each call as a short line, such as `run_shell_command: npm test`. */
  calls: string[];
  denied: string[];
  /** Whether the closing event came. */
  complete: boolean;
  error?: string;
  /** The HTTP status behind `error`, where the events tell it. */
  errorStatus?: number;
  tokens?: z.infer<typeof Tokens>;
  /** A count from the start of the session, where the runner has no full one for the attempt. */
  sessionTokens?: z.infer<typeof Tokens>;
}

/** Models dress the line up in Markdown, and put it first or last. */
export const STATUS_LINE = /^[ \t>#*_`]*status[*_`]*:[ \t*_`]*(done|blocked|failed)\b[ \t\r*_`.:,–—-]*/gim;

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

export function emptyTranscript(): Transcript {
  return { report: "", calls: [], denied: [], complete: false };
}

export function tokensOf(input: number, output: number): z.infer<typeof Tokens> {
  return { input, output, total: input + output };
}

/** Undefined for a line that is cut short, or of a kind that we have no use for. */
export function parseLine<T>(shape: z.ZodMiniType<T>, line: string): T | undefined {
  return line.startsWith("{") ? shape.safeParse(tryParseJson(line)).data : undefined;
}

export function describeCall(tool: string, parameters: Record<string, unknown> = {}): string {
  const target = parameters.command ?? parameters.file_path ?? parameters.dir_path;
  return shorten(typeof target === "string" ? `${tool}: ${redact(target)}` : tool, 120);
}

export function* linesOf(chunks: Iterable<Uint8Array>): Generator<string> {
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
