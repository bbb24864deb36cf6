import type { GenerateContentResponse, Interactions, Part, SpeechConfig } from "@google/genai";
import { finishError } from "../../client/finish-reasons.ts";
import type { ModelTransport } from "../../client/transport.ts";
import { type AudioRequest, interact, type Reply } from "../reply.ts";
import type { Speaker, Turn } from "./script.ts";

/** These take directions in the text. Later models would read them aloud, and take them as metadata. */
const DIRECTED_IN_TEXT = /^gemini-(2\.|3\.1-)/;

function speakersOf(turns: readonly Turn[]): Speaker[] {
  return [...new Map(turns.map(({ speaker }) => [speaker.name, speaker])).values()];
}

/** A speaker is named only in a dialogue, which has exactly two. */
function metadataOf({ speaker, style }: Turn, isDialogue: boolean) {
  return isDialogue || style ? { speaker: isDialogue ? speaker.name : undefined, style } : undefined;
}

function interactionBody(model: string, turns: readonly Turn[], language?: string): AudioRequest {
  const speakers = speakersOf(turns);
  const isDialogue = speakers.length > 1;
  const content = turns.map((turn): Interactions.TextContent => {
    const metadata = metadataOf(turn, isDialogue);
    return {
      type: "text",
      text: turn.text,
      annotations: metadata && [{ type: "speech_metadata", ...metadata }],
    };
  });
  const voices = speakers.map(({ name, voice }) => ({
    voice,
    language,
    speaker: isDialogue ? name : undefined,
  }));
  return {
    model,
    input: [{ type: "user_input", content }],
    response_format: { type: "audio" },
    generation_config: { speech_config: voices },
    store: false,
  };
}

function directedText({ speaker, style, text }: Turn, isDialogue: boolean): string {
  if (isDialogue) return `${speaker.name}: ${style ? `[${style}] ` : ""}${text}`;
  return style ? `Say in this style, ${style}: ${text}` : text;
}

function generateBody(model: string, turns: readonly Turn[], languageCode?: string) {
  const inText = DIRECTED_IN_TEXT.test(model);
  const voices = speakersOf(turns).map(({ name, voice }) => ({
    speaker: name,
    voiceConfig: inText ? { prebuiltVoiceConfig: { voiceName: voice } } : { voice },
  }));
  const isDialogue = voices.length > 1;
  const parts: Part[] = inText
    ? [{ text: turns.map((turn) => directedText(turn, isDialogue)).join("\n") }]
    : turns.map((turn) => ({ text: turn.text, speechMetadata: metadataOf(turn, isDialogue) }));
  const speechConfig: SpeechConfig = isDialogue
    ? { languageCode, multiSpeakerVoiceConfig: { speakerVoiceConfigs: voices } }
    : { languageCode, voiceConfig: voices[0]?.voiceConfig };
  return {
    contents: [{ role: "user", parts }],
    generationConfig: { responseModalities: ["AUDIO"], speechConfig },
  };
}

/** Vertex AI documents only generateContent for speech, and the older models are recorded on it. */
export async function requestSpeech(
  transport: ModelTransport,
  turns: readonly Turn[],
  language?: string,
): Promise<Reply> {
  const { model, backend } = transport;
  if (backend.kind === "gemini" && !DIRECTED_IN_TEXT.test(model))
    return interact(transport, interactionBody(model, turns, language));
  const reply = await transport.json<GenerateContentResponse>({
    path: `${transport.modelName}:generateContent`,
    body: generateBody(model, turns, language),
  });
  const content = (reply.candidates?.[0]?.content?.parts ?? []).map(
    ({ inlineData, text = "" }): Interactions.Content =>
      inlineData
        ? { type: "audio", data: inlineData.data, mime_type: inlineData.mimeType }
        : { type: "text", text },
  );
  return { content, failure: finishError(reply) };
}
