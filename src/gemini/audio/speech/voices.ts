import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import type { Gemini } from "../../client/gemini.ts";

export const DEFAULT_VOICE = "Kore";

/** Every speech model has these, so they need no looking up. */
const PREBUILT =
  `Achernar Achird Algenib Algieba Alnilam Aoede Autonoe Callirrhoe Charon Despina Enceladus Erinome
  Fenrir Gacrux Iapetus Kore Laomedeia Leda Orus Puck Pulcherrima Rasalgethi Sadachbia Sadaltager Schedar Sulafat
  Umbriel Vindemiatrix Zephyr Zubenelgenubi`.split(/\s+/);

const PAGE_SIZE = 1000;

type Field = "id" | "display_name" | "type" | "language_code" | "gender" | "accent" | "pitch" | "description";

interface VoicePage {
  voices?: Partial<Record<Field, string>>[];
  next_page_token?: string;
}

export interface VoiceFilter {
  language?: string;
  gender?: string;
  search?: string;
}

export async function* listVoices(gemini: Gemini, { language, gender, search }: VoiceFilter = {}) {
  let token: string | undefined;
  do {
    const query = { language_code: language, gender, search, page_size: PAGE_SIZE, page_token: token };
    const page = await gemini.free((transport) => transport.json<VoicePage>({ path: "voices", query }));
    for (const { id, display_name, language_code, type, gender, accent, pitch, description } of page.voices ??
      []) {
      const name = display_name === id ? undefined : display_name;
      yield { voice: id, name, type, language: language_code, gender, accent, pitch, description };
    }
    token = page.next_page_token === token ? undefined : page.next_page_token;
  } while (token);
}

const spelledIn = (voices: readonly string[], voice: string) =>
  voices.find((known) => known.toLowerCase() === voice.toLowerCase());

export function usualSpelling(voice: string): string {
  return spelledIn(PREBUILT, voice) ?? voice;
}

/** Refuses a voice that Google does not list, which would fail only once the pieces before it were paid for. */
export async function checkVoices(gemini: Gemini, voices: readonly string[]): Promise<void> {
  // A replicated voice's key is kept by its owner, and is in no list.
  const doubtful = voices.filter((voice) => !PREBUILT.includes(voice) && !voice.startsWith("voicekey_"));
  if (doubtful.length === 0) return;
  const listed: string[] = [];
  try {
    for await (const { voice = "" } of listVoices(gemini)) listed.push(voice);
  } catch (error) {
    // Where there is no list, the service is left to judge.
    if (error instanceof QuiverError && error.exit !== Exit.interrupted) return;
    throw error;
  }
  const unknown = doubtful.find((voice) => !spelledIn(listed, voice));
  if (unknown === undefined || listed.length === 0) return;
  throw usageError(
    `there is no voice ${JSON.stringify(unknown)}`,
    `${didYouMean(unknown, [...PREBUILT, ...listed])}List them with: gen-audio voices`,
  );
}
