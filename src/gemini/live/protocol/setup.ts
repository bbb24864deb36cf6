import type { Backend } from "../../client/backend.ts";
import { type ExtraBody, withExtraBody } from "../../shared/extra-body.ts";
import { type Generation, generationConfig, safetySettings } from "../../shared/generation.ts";
import type { ToolDeclaration } from "../../shared/tools/toolbox.ts";
import { unlessEmpty } from "../../shared/unless-empty.ts";

export interface LiveSettings extends Generation {
  voice?: string;
  language?: string;
  system?: string;
  textOnly?: boolean;
  compress?: boolean;
  compressAt?: number;
  compressTo?: number;
  extraBody?: ExtraBody | undefined;
  tools?: ToolDeclaration[];
  /** We mark where each spoken turn starts and ends, so that a pause in a recording does not end it. */
  markedTurns?: boolean;
}

function speechConfig({ voice, language }: LiveSettings) {
  const voiceConfig = voice && { prebuiltVoiceConfig: { voiceName: voice } };
  return unlessEmpty({ voiceConfig, languageCode: language });
}

function declare(tools: ToolDeclaration[], model: string) {
  // Newer models would otherwise answer before a result is in. The extended-thinking ones cannot wait.
  const behavior = model.includes("extended-thinking") ? "NON_BLOCKING" : "BLOCKING";
  return tools.map(({ parameters, ...tool }) => ({ ...tool, parametersJsonSchema: parameters, behavior }));
}

/** The first message of a connection. `model` is a resource name. With `seeds`, earlier turns come next. */
export function setupFor(
  settings: LiveSettings,
  backend: Backend,
  model: string,
  handle: string | undefined,
  seeds = false,
) {
  const { system, tools, compressAt, compressTo } = settings;
  const compresses = settings.compress || compressAt !== undefined || compressTo !== undefined;
  const setup = {
    model,
    generationConfig: {
      responseModalities: [settings.textOnly ? "TEXT" : "AUDIO"],
      speechConfig: speechConfig(settings),
      ...generationConfig(settings),
    },
    systemInstruction: system ? { role: "user", parts: [{ text: system }] } : undefined,
    tools: tools && [{ functionDeclarations: declare(tools, model) }],
    safetySettings: safetySettings(settings),
    realtimeInputConfig: settings.markedTurns
      ? { automaticActivityDetection: { disabled: true } }
      : undefined,
    contextWindowCompression: compresses
      ? { triggerTokens: compressAt?.toString(), slidingWindow: { targetTokens: compressTo?.toString() } }
      : undefined,
    // Only Vertex AI can tell which of our messages a handle holds.
    sessionResumption: { handle, transparent: backend.kind === "vertex" || undefined },
    historyConfig: seeds ? { initialHistoryInClientContent: true } : undefined,
    inputAudioTranscription: {},
    outputAudioTranscription: settings.textOnly ? undefined : {},
  };
  return withExtraBody(setup, settings.extraBody);
}
