import { extname } from "node:path";
import { usageError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { option, repeatedOption } from "../../cli/parameter.ts";
import { inlineOrFile, parsed, text } from "../../cli/values.ts";
import { hasSpeech, type PromptPart, readPrompts } from "../../gemini/live/prompts.ts";
import { talk } from "../../gemini/live/talk.ts";
import { WavWriter } from "../../gemini/shared/audio/wav-writer.ts";
import { liveFlags, openLiveClient } from "./live-flags.ts";

const words = inlineOrFile((content) => {
  if (content.trim()) return content.trim().replace(/\r\n?/g, "\n");
  throw usageError("the text is empty", "Give something to say, or leave the flag out.");
});

const wavPath = parsed((path) => {
  if (path && path !== STDIN && /^(\.wave?)?$/i.test(extname(path))) return path;
  throw usageError(
    "the reply is written as a WAV file",
    "Name it like reply.wav. For audio on standard output use: gen-live stream --raw -",
  );
});

const KINDS = ["text", "audio", "image"] as const;

export default command({
  summary: "Send turns of text, speech and images, and get the spoken replies",
  details:
    "Each --text and --audio is one turn, sent in the order typed once the last is answered. An --image goes " +
    "with the turn after it, or with the one before where the flags end with images. Each turn prints " +
    '{"turn","role":"user","text"}, any {"role":"tool"} records and {"role":"model","text","usage"}.',
  effect: "paid",
  input: {
    text: repeatedOption("TEXT", "A typed turn; or @file", words),
    audio: repeatedOption("FILE", "A spoken turn: a WAV file of up to 15 minutes", text),
    image: repeatedOption("PATH", "An image to show, or a folder of frames", text),
    out: option("FILE", "Write the spoken replies to this WAV file", wavPath),
    ...liveFlags,
  },
  examples: [
    "talk --text 'Say hello in French' --voice Kore --out hello.wav",
    "talk --audio question.wav --text 'Now in one sentence' --out reply.wav",
    "talk --image frames --text 'What happens here?' --session review",
  ],
  async *run(input, context) {
    const left = { text: [...input.text], audio: [...input.audio], image: [...input.image] };
    const pieces = context.flagOrder.flatMap((key): PromptPart[] =>
      KINDS.filter((kind) => kind === key).map((kind) => ({ kind, value: left[kind].shift() ?? "" })),
    );
    if (pieces.length === 0) throw usageError("there is nothing to say", "Give --text, --audio or --image.");
    if (input.out && input.textOnly) {
      throw usageError("--text-only leaves no speech for --out", "Drop one of the two flags.");
    }
    const turns = readPrompts(pieces);
    const wav = input.out && !context.dryRun ? new WavWriter(input.out, context.force) : undefined;
    const client = await openLiveClient(context, input, { markedTurns: hasSpeech(turns) });
    yield* talk(context, client, turns, wav);
  },
});
