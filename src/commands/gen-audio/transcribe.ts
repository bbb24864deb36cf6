import { statSync } from "node:fs";
import { extname } from "node:path";
import { usageError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { command } from "../../cli/command.ts";
import { argument, option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { inlineOrFile, oneOf, text } from "../../cli/values.ts";
import { srt, timedLines, webVtt } from "../../gemini/audio/transcript/subtitles.ts";
import { type Transcribed, transcribe } from "../../gemini/audio/transcript/transcribe.ts";
import { savePaidFile } from "../../gemini/shared/paid-output.ts";
import { modelFlags } from "../shared/gemini-flags.ts";
import { languageCode, resumeFlags } from "./audio-flags.ts";

const FORMATS = ["text", "json", "srt", "vtt"] as const;
type Format = (typeof FORMATS)[number];
const MOST_TERMS = 1000;

const terms = inlineOrFile((list) => list.split(/[,\r\n]/).flatMap((term) => term.trim() || []), MIB);

function render(result: Transcribed, format: Format, times: boolean): string {
  const { segments = [] } = result;
  if (format === "json") return `${JSON.stringify(result)}\n`;
  if (format === "srt") return srt(segments);
  if (format === "vtt") return webVtt(segments);
  return times ? timedLines(segments) : result.text && `${result.text}\n`;
}

function checkOut(out: string, file: string, force: boolean): void {
  new OutputFile(out, { force }).discard();
  const [target, source] = [out, file].map((path) => statSync(path, { throwIfNoEntry: false }));
  if (target && target.ino === source?.ino && target.dev === source.dev)
    throw usageError("--out names the recording itself", "Name another file.");
}

export default command({
  summary: "Turn the speech in an audio or video file into text or subtitles",
  details: `Prints the transcript, or with --out a record of path, format, seconds, pieces, model and cost. JSON has text, and with --times or --speakers also segments and words, timed in seconds.
One request takes an hour, or 30 minutes with times or speakers. A longer WAV is cut at silences. Any other long file needs ffmpeg, and is refused unpaid without it.`,
  effect: "paid",
  input: {
    file: argument("FILE", "The recording", text),
    out: option("FILE", "The file to write", text),
    format: option(
      "FORMAT",
      "What to write (default by the extension of --out, else text)",
      oneOf(...FORMATS),
    ),
    speakers: toggle("Tell the speakers apart"),
    times: toggle("Give times; subtitles always have them"),
    verbatim: toggle("Keep filler words and false starts, as times and speakers always do"),
    vocabulary: repeatedOption(
      "TERMS",
      "Names and jargon to expect, between commas or lines: text or @file",
      terms,
    ),
    language: repeatedOption(
      "CODE",
      "A language to expect, such as en-GB; detected if left out",
      languageCode,
    ),
    ...resumeFlags,
    ...modelFlags("transcription"),
  },
  examples: [
    "transcribe talk.mp4 --out talk.srt",
    "transcribe meeting.m4a --speakers --times",
    "transcribe memo.wav --vocabulary 'Firestore, Kubernetes' --format json",
  ],
  async *run({ format: given, speakers, times, verbatim, language: languages, force, ...input }, context) {
    const out = input.out === "-" ? undefined : input.out;
    const extension = extname(out ?? "");
    const format = given ?? FORMATS.find((name) => extension.toLowerCase() === `.${name}`) ?? "text";
    const vocabulary = [...new Set(input.vocabulary.flat())];
    if (vocabulary.length > MOST_TERMS) {
      throw usageError(
        `--vocabulary has ${vocabulary.length} terms, and the limit is ${MOST_TERMS}`,
        "Keep the rare ones. About a hundred work best.",
      );
    }
    if (out) checkOut(out, input.file, force);
    const timed = times || speakers || format === "srt" || format === "vtt";
    const wanted = { timed, speakers, verbatim, languages, vocabulary };
    yield await transcribe(context, { ...input, wanted }, (result) => {
      if (!out) return format === "json" ? result : render(result, format, times);
      const name = { wanted: out, stem: out.slice(0, out.length - extension.length), extension };
      const path = savePaidFile(context, Buffer.from(render(result, format, times)), name, { force });
      const { seconds, pieces, model, cost } = result;
      return { path, format, seconds, pieces, model, cost };
    });
  },
});
