import type { ToolDeclaration } from "../tools/toolbox.ts";

export const APIS = ["interactions", "generate"] as const;
export type Api = (typeof APIS)[number];

export const THINKING_LEVELS = ["minimal", "low", "medium", "high", "xhigh"] as const;
export const TOOL_MODES = ["auto", "any", "none"] as const;

/** A piece of what the user says: text, a medium in base64, or a pointer to one. */
export type Part = { text: string } | { mimeType: string; data: string } | { mimeType: string; uri: string };

/** In the Interactions API's spelling: `hate_speech`, `block_only_high`. */
export interface SafetyRule {
  category: string;
  threshold: string;
}

/** All of a request but the conversation, in neither API's words. Only what the user gave is sent. */
export interface RequestSettings {
  system?: string;
  /** The resource name of a context cache. */
  cache?: string;
  schema?: Record<string, unknown>;
  functions?: ToolDeclaration[];
  toolMode?: (typeof TOOL_MODES)[number];
  search?: boolean;
  urlContext?: boolean;
  code?: boolean;
  thinking?: (typeof THINKING_LEVELS)[number];
  thinkingBudget?: number;
  thoughts?: boolean;
  temperature?: number;
  topP?: number;
  topK?: number;
  seed?: number;
  stop?: string[];
  maxTokens?: number;
  safety?: SafetyRule[];
}

/** The flag, if any, that only generateContent can honour. */
export function flagNeedingGenerate({ cache, topK, thinkingBudget }: RequestSettings): string | undefined {
  if (cache !== undefined) return "--cache";
  if (topK !== undefined) return "--top-k";
  return thinkingBudget === undefined ? undefined : "--thinking-budget";
}

/** The object, or undefined where none of its fields is set, so that a request leaves it out. */
export function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.values(value).some((field) => field !== undefined) ? value : undefined;
}
