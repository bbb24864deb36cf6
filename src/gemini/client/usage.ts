import { isRecord } from "../../base/json/json.ts";
import { countSearches } from "./searches.ts";

/** Tokens by kind, the same for every API. `input` includes `cached`; `output` leaves out `thought`. */
export interface Usage {
  input: number;
  output: number;
  thought: number;
  cached: number;
  tool: number;
  total: number;
  /** Such as `{"output":{"image":1120}}`. */
  byModality?: ByModality;
  /** Queries to Google Search, which are charged for besides the tokens. */
  searches?: number;
}

export const TOKEN_KINDS = ["input", "output", "thought", "cached", "tool", "total"] as const;
export type TokenKind = (typeof TOKEN_KINDS)[number];
export type ByModality = Partial<Record<TokenKind, Record<string, number>>>;

export const NO_USAGE: Usage = { input: 0, output: 0, thought: 0, cached: 0, tool: 0, total: 0 };

/** What generateContent, Live and Interactions call each count, and its breakdown. */
const SPELLINGS: Record<TokenKind, { counts: string[]; details: string[] }> = {
  input: {
    counts: ["promptTokenCount", "total_input_tokens"],
    details: ["promptTokensDetails", "input_tokens_by_modality"],
  },
  output: {
    counts: ["candidatesTokenCount", "responseTokenCount", "total_output_tokens"],
    details: ["candidatesTokensDetails", "responseTokensDetails", "output_tokens_by_modality"],
  },
  thought: { counts: ["thoughtsTokenCount", "total_thought_tokens"], details: [] },
  cached: {
    counts: ["cachedContentTokenCount", "total_cached_tokens"],
    details: ["cacheTokensDetails", "cached_tokens_by_modality"],
  },
  tool: {
    counts: ["toolUsePromptTokenCount", "total_tool_use_tokens"],
    details: ["toolUsePromptTokensDetails", "tool_use_tokens_by_modality"],
  },
  total: { counts: ["totalTokenCount", "total_tokens"], details: [] },
};

function count(value: unknown): number {
  return Number.isSafeInteger(value) ? Number(value) : 0;
}

function addModality(usage: Usage, kind: TokenKind, modality: string, tokens: number): void {
  const known = usage.byModality?.[kind];
  usage.byModality = {
    ...usage.byModality,
    [kind]: { ...known, [modality]: (known?.[modality] ?? 0) + tokens },
  };
}

/** The usage that a reply, stream event, interaction or Live message reports, if it reports any. */
export function usageOf(reply: unknown): Usage | undefined {
  if (!isRecord(reply)) return undefined;
  const reported = reply.usageMetadata ?? reply.usage;
  if (!isRecord(reported)) return usageOf(reply.interaction);
  const usage = { ...NO_USAGE };
  for (const kind of TOKEN_KINDS) {
    const { counts, details } = SPELLINGS[kind];
    usage[kind] = Math.max(...counts.map((name) => count(reported[name])));
    for (const item of details.flatMap((name) => reported[name]).filter(isRecord)) {
      addModality(
        usage,
        kind,
        String(item.modality ?? "text").toLowerCase(),
        count(item.tokenCount ?? item.tokens),
      );
    }
  }
  usage.total ||= usage.input + usage.output + usage.thought + usage.tool;
  if (usage.total === 0) return undefined;
  const searches = countSearches(reply);
  return searches > 0 ? { ...usage, searches } : usage;
}

export function addUsage(first: Usage = NO_USAGE, second: Usage = NO_USAGE): Usage {
  const sum = { ...first };
  for (const kind of TOKEN_KINDS) {
    sum[kind] += second[kind];
    for (const [modality, tokens] of Object.entries(second.byModality?.[kind] ?? {}))
      addModality(sum, kind, modality, tokens);
  }
  if (second.searches) sum.searches = (first.searches ?? 0) + second.searches;
  return sum;
}

const BYTES_PER_TOKEN = 4;
/** What the smallest image costs. The real figure for media is known only from the reply. */
const TOKENS_PER_MEDIUM = 258;

/** Whether a part of a request holds or points to a picture, sound, video or document. */
export function isMedium(value: Record<string, unknown>): boolean {
  return (
    ("mimeType" in value || "mime_type" in value) && ("data" in value || "uri" in value || "fileUri" in value)
  );
}

/** A rough size for any part of a request, to reserve until the reply tells the real one. */
export function estimateTokens(request: unknown): number {
  if (typeof request === "string") return Math.ceil(Buffer.byteLength(request) / BYTES_PER_TOKEN);
  if (Array.isArray(request)) return request.reduce((sum: number, item) => sum + estimateTokens(item), 0);
  if (!isRecord(request)) return 0;
  if (isMedium(request)) return TOKENS_PER_MEDIUM;
  return estimateTokens(
    Object.entries(request).map(([key, value]) => (/signature$/i.test(key) ? "" : value)),
  );
}
