import { command } from "../../cli/command.ts";
import { argument, option, repeatedOption, requiredOption } from "../../cli/parameter.ts";
import { parsed, text, textInput } from "../../cli/values.ts";
import { parseSpeaker } from "../../gemini/audio/speech/script.ts";
import { speak } from "../../gemini/audio/speech/speak.ts";
import { DEFAULT_VOICE } from "../../gemini/audio/speech/voices.ts";
import { modelFlags } from "../shared/gemini-flags.ts";
import { languageCode, resumeFlags } from "./audio-flags.ts";

export default command({
  summary: "Read a text or a dialogue aloud into a WAV file",
  details: `Prints path, mimeType, seconds, pieces, model and cost. A long text is split at sentences, and the pieces are joined.
With --speaker, TEXT is a script: each turn starts a line with "Ann: " or "Ann (whispering): ". There may be any number of speakers.`,
  effect: "paid",
  input: {
    text: argument("TEXT", "What to say, word for word: text, @file or -", textInput),
    out: requiredOption("FILE", "The WAV file to write", text),
    voice: option("VOICE", `One that voices lists (default ${DEFAULT_VOICE})`, text),
    speaker: repeatedOption("NAME=VOICE", "A speaker in the script, and their voice", parsed(parseSpeaker)),
    style: option("STYLE", "How to say it, such as 'calm and slow'", text),
    language: option("CODE", "The language, such as en-GB; detected if left out", languageCode),
    ...resumeFlags,
    ...modelFlags("speech"),
  },
  examples: [
    "speak 'Your order has shipped.' --out shipped.wav --voice Puck --style cheerful",
    "speak @script.txt --speaker Ann=Kore --speaker Bob=Puck --speaker Cy=Charon --out show.wav",
    "speak @book.txt --out book.wav --resume",
  ],
  async *run({ speaker: speakers, ...input }, context) {
    yield await speak(context, { ...input, speakers });
  },
});
