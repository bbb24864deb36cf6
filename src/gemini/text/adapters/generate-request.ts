import type { Content, Part as WirePart } from "@google/genai";
import type { BackendKind } from "../../client/backend.ts";
import { generationConfig, safetySettings } from "../../shared/generation.ts";
import { offsetOf } from "../../shared/parts.ts";
import { unlessEmpty } from "../../shared/unless-empty.ts";
import { mixesTools, type Part, type RequestSettings, toolChoice } from "../request.ts";

function wirePart(part: Part) {
  if ("text" in part) return part;
  const { window, resolution } = part;
  // Only the Interactions API lists video/mov.
  const mimeType = part.mimeType === "video/mov" ? "video/quicktime" : part.mimeType;
  return {
    ...("data" in part
      ? { inlineData: { mimeType, data: part.data } }
      : { fileData: { mimeType, fileUri: part.uri } }),
    videoMetadata: window && {
      startOffset: offsetOf(window.start),
      endOffset: offsetOf(window.end),
      fps: window.fps,
    },
    // The SDK types the level as an enum, which only its own code can supply.
    ...(resolution &&
      Object.fromEntries([["mediaResolution", { level: `MEDIA_RESOLUTION_${resolution.toUpperCase()}` }]])),
  } satisfies WirePart;
}

export function userContent(parts: Part[]): Content {
  return { role: "user", parts: parts.map(wirePart) };
}

/** The system instruction and tools, as generateContent, countTokens and a cache all take them. */
export function instructionsOf(settings: RequestSettings) {
  const { system, functions, search, urlContext, code, maps, fileSearch, mcp } = settings;
  const functionDeclarations = functions?.map(({ parameters, ...rest }) => ({
    ...rest,
    parametersJsonSchema: parameters,
  }));
  const tools = [
    functionDeclarations && { functionDeclarations },
    search && { googleSearch: {} },
    urlContext && { urlContext: {} },
    code && { codeExecution: {} },
    maps && { googleMaps: {} },
    fileSearch && { fileSearch: { fileSearchStoreNames: fileSearch } },
    mcp && {
      mcpServers: mcp.map(({ name, ...streamableHttpTransport }) => ({ name, streamableHttpTransport })),
    },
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
    retrievalConfig: settings.maps?.latitude === undefined ? undefined : { latLng: settings.maps },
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
