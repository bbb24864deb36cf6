import type { Interactions } from "@google/genai";
import type { AudioRequest } from "../reply.ts";

export interface Wanted {
  /** Times and speakers come together with the words, so speakers imply times. */
  timed: boolean;
  speakers: boolean;
  verbatim: boolean;
  languages: string[];
  vocabulary: string[];
}

/** Any other model is told what to do in words, and answers in JSON. */
export function isTranscriber(model: string): boolean {
  return model.includes("transcribe");
}

function modeFor({
  timed,
  speakers,
  verbatim,
  vocabulary,
}: Wanted): Interactions.TranscriptionConfig["mode"] {
  if (timed)
    return {
      type: "verbatim",
      diarization_mode: speakers ? "speaker" : undefined,
      timestamp_granularities: ["word"],
    };
  if (verbatim) return { type: "verbatim" };
  // A vocabulary is reported to have no effect where the smart mode is named.
  return vocabulary.length > 0 ? undefined : { type: "smart" };
}

function instruction({ speakers, verbatim, languages, vocabulary }: Wanted): string {
  return [
    "Transcribe all the speech in this recording, in the language spoken, as segments of one short sentence or less.",
    "Give each segment's start and end in seconds from the start of the recording. With no speech, give no segments.",
    verbatim && "Keep filler words and false starts.",
    speakers && "Label each segment's speaker, with the same label for the same voice.",
    languages.length > 0 && `Expect these languages: ${languages.join(", ")}.`,
    vocabulary.length > 0 && `Where these terms are said, spell them so: ${JSON.stringify(vocabulary)}.`,
  ]
    .filter(Boolean)
    .join("\n");
}

function segmentsSchema(speakers: boolean) {
  const properties = {
    start: { type: "number" },
    end: { type: "number" },
    ...(speakers && { speaker: { type: "string" } }),
    text: { type: "string" },
  };
  const items = { type: "object", properties, required: Object.keys(properties) };
  return { type: "object", properties: { segments: { type: "array", items } }, required: ["segments"] };
}

export function transcriptionBody(model: string, medium: Interactions.Content, wanted: Wanted): AudioRequest {
  if (!isTranscriber(model)) {
    return {
      model,
      input: [medium, { type: "text", text: instruction(wanted) }],
      response_format: {
        type: "text",
        mime_type: "application/json",
        schema: segmentsSchema(wanted.speakers),
      },
      store: false,
    };
  }
  const { languages, vocabulary } = wanted;
  const transcription_config = {
    language_codes: languages.length > 0 ? languages : undefined,
    custom_vocabulary: vocabulary.length > 0 ? vocabulary : undefined,
    mode: modeFor(wanted),
  };
  return { model, input: [medium], generation_config: { transcription_config }, store: false };
}
