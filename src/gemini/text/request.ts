import type { ExtraBody } from "../shared/extra-body.ts";
import type { Generation } from "../shared/generation.ts";
import type { Part } from "../shared/parts.ts";
import type { ToolDeclaration } from "../shared/tools/toolbox.ts";

export const APIS = ["interactions", "generate"] as const;
export type Api = (typeof APIS)[number];

export const TOOL_MODES = ["auto", "any", "none"] as const;

export type { Part };

export interface Question {
  prompt: string;
  /** The files, then the prompt. */
  parts: Part[];
  fileNames: string[];
}

export interface McpServer {
  name: string;
  url: string;
  headers?: Record<string, string> | undefined;
}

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
  /** With the user's place, if that was given. */
  maps?: { latitude?: number; longitude?: number };
  /** The resource names of File Search stores. */
  fileSearch?: string[];
  mcp?: McpServer[];
  stop?: string[];
  extraBody?: ExtraBody;
}

/** The flag, if any, that only generateContent can honour. */
export function flagNeedingGenerate({ cache, topK, thinkingBudget }: RequestSettings): string | undefined {
  if (cache !== undefined) return "--cache";
  if (topK !== undefined) return "--top-k";
  return thinkingBudget === undefined ? undefined : "--thinking-budget";
}

export function hasServerTools({
  search,
  urlContext,
  code,
  maps,
  fileSearch,
  mcp,
}: RequestSettings): boolean {
  return Boolean(search || urlContext || code || maps || fileSearch || mcp);
}

/** Whether Google's own tools are offered beside the user's, which the Gemini API must be told of. */
export function mixesTools(settings: RequestSettings): boolean {
  return settings.functions !== undefined && hasServerTools(settings);
}

/** With mixed tools Google has no `auto`. Its `validated` leaves the model the same choice. */
export function toolChoice(settings: RequestSettings): string | undefined {
  return settings.toolMode === "auto" && mixesTools(settings) ? "validated" : settings.toolMode;
}
