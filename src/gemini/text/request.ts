import type { Generation } from "../shared/generation.ts";
import type { ToolDeclaration } from "../shared/tools/toolbox.ts";

export const APIS = ["interactions", "generate"] as const;
export type Api = (typeof APIS)[number];

export const TOOL_MODES = ["auto", "any", "none"] as const;

/** A piece of what the user says: text, a medium in base64, or a pointer to one. */
export type Part = { text: string } | { mimeType: string; data: string } | { mimeType: string; uri: string };

/** All of a request but the conversation, in neither API's words. */
export interface RequestSettings extends Generation {
  system?: string;
  /** The resource name of a context cache. */
  cache?: string;
  schema?: Record<string, unknown>;
  functions?: ToolDeclaration[];
  toolMode?: (typeof TOOL_MODES)[number];
  search?: boolean;
  urlContext?: boolean;
  code?: boolean;
  stop?: string[];
}

/** The flag, if any, that only generateContent can honour. */
export function flagNeedingGenerate({ cache, topK, thinkingBudget }: RequestSettings): string | undefined {
  if (cache !== undefined) return "--cache";
  if (topK !== undefined) return "--top-k";
  return thinkingBudget === undefined ? undefined : "--thinking-budget";
}

/** Whether Google's own tools are offered beside the user's, which the Gemini API must be told of. */
export function mixesTools({ functions, search, urlContext, code }: RequestSettings): boolean {
  return Boolean(functions && (search || urlContext || code));
}

/** With mixed tools Google has no `auto`. Its `validated` leaves the model the same choice. */
export function toolChoice(settings: RequestSettings): string | undefined {
  return settings.toolMode === "auto" && mixesTools(settings) ? "validated" : settings.toolMode;
}
