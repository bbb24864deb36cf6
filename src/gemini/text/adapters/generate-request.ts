import type { Content, Part as WirePart } from "@google/genai";
import type { BackendKind } from "../../client/backend.ts";
import { generationConfig, safetySettings } from "../../shared/generation.ts";
import { unlessEmpty } from "../../shared/unless-empty.ts";
import { mixesTools, type Part, type RequestSettings, toolChoice } from "../request.ts";

function wirePart(part: Part): WirePart {
  if ("text" in part) return part;
  return "data" in part ? { inlineData: part } : { fileData: { mimeType: part.mimeType, fileUri: part.uri } };
}

export function userContent(parts: Part[]): Content {
  return { role: "user", parts: parts.map(wirePart) };
}

/** The system instruction and tools, as generateContent, countTokens and a cache all take them. */
export function instructionsOf({ system, functions, search, urlContext, code }: RequestSettings) {
  const functionDeclarations = functions?.map(({ parameters, ...rest }) => ({
    ...rest,
    parametersJsonSchema: parameters,
  }));
  const tools = [
    functionDeclarations && { functionDeclarations },
    search && { googleSearch: {} },
    urlContext && { urlContext: {} },
    code && { codeExecution: {} },
  ];
  return {
    systemInstruction: system === undefined ? undefined : { parts: [{ text: system }] },
    tools: unlessEmpty(tools.filter(Boolean)),
  };
}

/** Without `includeServerSideToolInvocations` the Gemini API refuses mixed tools. Vertex AI refuses the field. */
export function toolConfigOf(settings: RequestSettings, backend: BackendKind) {
  const mode = toolChoice(settings)?.toUpperCase();
  return unlessEmpty({
    functionCallingConfig: mode && { mode },
    includeServerSideToolInvocations: (backend === "gemini" && mixesTools(settings)) || undefined,
  });
}

export function generateRequest(contents: Content[], settings: RequestSettings, backend: BackendKind) {
  const { cache, schema } = settings;
  return {
    contents,
    // A cache holds its own instruction and tools, and a request that names one may not add any.
    ...(cache === undefined ? instructionsOf(settings) : { cachedContent: cache }),
    toolConfig: toolConfigOf(settings, backend),
    safetySettings: safetySettings(settings),
    generationConfig: unlessEmpty({
      ...generationConfig(settings),
      stopSequences: settings.stop,
      responseMimeType: schema && "application/json",
      responseJsonSchema: schema,
    }),
  };
}
