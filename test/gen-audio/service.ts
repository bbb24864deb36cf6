import wavefile from "wavefile";
import { geminiSandbox } from "../support/gemini/fake.ts";
import { replyError, replyJson } from "../support/loopback.ts";

export const CREATE = "POST interactions";
const VOICES = ["Kore", "Puck", "Charon", "voice_mine"];

export function completed(content, more = {}) {
  const usage = { total_input_tokens: 10, total_output_tokens: 100, total_tokens: 110 };
  return { status: "completed", steps: [{ type: "model_output", content }], usage, ...more };
}

export const turnsOf = ({ json }) => json.input[0].content;
export const textOf = (request) =>
  turnsOf(request)
    .map(({ text }) => text)
    .join(" ");

/** Its "sound" is the text in UTF-16, so a joined file shows what was said and in which order. */
export function speechModel(request, response) {
  const {
    response_format,
    generation_config: { speech_config: voices },
  } = request.json;
  const named = turnsOf(request).map(({ annotations }) => annotations?.[0].speaker);
  const problem =
    (response_format.mime_type && "mime_type is not supported") ||
    (voices.some(({ voice }) => !VOICES.includes(voice)) && "no such voice") ||
    (voices.length !== (voices[0].speaker ? 2 : 1) && "a dialogue has exactly two speakers") ||
    (named.some((name) => !voices.some(({ speaker }) => speaker === name)) && "a turn has no voice");
  if (problem) return replyError(response, 400, "INVALID_ARGUMENT", problem);
  const data = Buffer.from(`${textOf(request)} `, "utf16le").toString("base64");
  return completed([{ type: "audio", mime_type: "audio/l16; rate=24000; channels=1", data }]);
}

export const heardIn = (bytes) =>
  Buffer.from(new wavefile.WaveFile(bytes).data.samples).toString("utf16le").trim();

/** A reply with a `word_info` for each `[word, start, end, speaker]`, indexed in bytes. */
export function transcript(text, words = []) {
  let from = 0;
  const annotations = words.map(([word, start, end, speaker]) => {
    const start_index = Buffer.from(text).indexOf(word, from);
    from = start_index + Buffer.byteLength(word);
    const [start_offset, end_offset] = [start, end].map((time) => `${time.toFixed(3)}s`);
    return { type: "word_info", text: word, start_index, end_index: from, start_offset, end_offset, speaker };
  });
  return completed([{ type: "text", text, annotations }]);
}

export function wavOf(samples, rate = 8000, bits = "16") {
  const wav = new wavefile.WaveFile();
  wav.fromScratch(1, rate, bits, samples);
  return Buffer.from(wav.toBuffer());
}

export async function audioSandbox(handlers = [speechModel], options = {}) {
  const { fake, box } = await geminiSandbox("gen-audio", options);
  fake.on(CREATE, ...handlers).on("GET voices", ({ query }, response) =>
    replyJson(
      response,
      query.page_token
        ? { voices: [{ id: "voice_mine", display_name: "Mine", type: "prompted" }] }
        : {
            voices: VOICES.slice(0, 3).map((id) => ({ id, type: "prebuilt", language_code: "en-US" })),
            next_page_token: "2",
          },
    ),
  );
  return { fake, box, paid: () => fake.requests.filter(({ path }) => path === "interactions") };
}
