import type { Backend } from "../backend.ts";
import type { ToolDeclaration } from "../tools/toolbox.ts";

/** Only what the user gave is sent, since models refuse the settings that they lack. */
export interface LiveSettings {
  voice?: string;
  language?: string;
  system?: string;
  textOnly?: boolean;
  temperature?: number;
  topP?: number;
  topK?: number;
  maxTokens?: number;
  seed?: number;
  thinking?: string;
  safety?: { category: string; threshold: string }[];
  compress?: boolean;
  compressAt?: number;
  compressTo?: number;
  tools?: ToolDeclaration[];
  /** We mark where each spoken turn starts and ends, so that a pause in a recording does not end it. */
  markedTurns?: boolean;
}

function generationConfig(settings: LiveSettings) {
  const { voice, language, thinking, temperature, topP, topK, seed } = settings;
  const voiceConfig = voice && { prebuiltVoiceConfig: { voiceName: voice } };
  return {
    responseModalities: [settings.textOnly ? "TEXT" : "AUDIO"],
    speechConfig: (voice ?? language) && { voiceConfig, languageCode: language },
    thinkingConfig: thinking && { thinkingLevel: thinking.toUpperCase() },
    maxOutputTokens: settings.maxTokens,
    temperature,
    topP,
    topK,
    seed,
  };
}

function declare(tools: ToolDeclaration[], model: string) {
  // Newer models would otherwise answer before a result is in. The extended-thinking ones cannot wait.
  const behavior = model.includes("extended-thinking") ? "NON_BLOCKING" : "BLOCKING";
  return tools.map(({ parameters, ...tool }) => ({ ...tool, parametersJsonSchema: parameters, behavior }));
}

/** The first message of a connection. `model` is a resource name. */
export function setupFor(
  settings: LiveSettings,
  backend: Backend,
  model: string,
  handle: string | undefined,
) {
  const { system, tools, safety, compressAt, compressTo } = settings;
  const compresses = settings.compress || compressAt !== undefined || compressTo !== undefined;
  return {
    model,
    generationConfig: generationConfig(settings),
    systemInstruction: system ? { role: "user", parts: [{ text: system }] } : undefined,
    tools: tools && [{ functionDeclarations: declare(tools, model) }],
    safetySettings: safety?.length ? safety : undefined,
    realtimeInputConfig: settings.markedTurns
      ? { automaticActivityDetection: { disabled: true } }
      : undefined,
    contextWindowCompression: compresses
      ? { triggerTokens: compressAt?.toString(), slidingWindow: { targetTokens: compressTo?.toString() } }
      : undefined,
    // Only Vertex AI can tell which of our messages a handle holds.
    sessionResumption: { handle, transparent: backend.kind === "vertex" || undefined },
    inputAudioTranscription: {},
    outputAudioTranscription: settings.textOnly ? undefined : {},
  };
}
