import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { usageError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Gemini, type GeminiOptions } from "../client/gemini.ts";
import { chooseModel } from "../client/models.ts";
import { estimateTokens } from "../client/usage.ts";
import { attach } from "../shared/attachments/attachments.ts";
import { LocalFiles } from "../shared/attachments/local-files.ts";
import { mediaStem, saveMedia } from "../shared/media-file.ts";
import { afterReply, savePaidFile } from "../shared/paid-output.ts";
import { interactionContent } from "../shared/parts.ts";
import { promptSlug } from "../shared/slug.ts";
import { interact, noAudioError, soundsIn, textsIn } from "./reply.ts";

export const MOST_IMAGES = 10;

export interface MusicOptions extends GeminiOptions {
  prompt: string;
  images: string[];
  out?: string;
  force: boolean;
  model?: string;
}

const LYRICS = ".lyrics.txt";

/** Where the music is to go, proved writable. In a folder it is named after the prompt, and never replaces. */
function targetFor({ prompt, out = ".", force }: MusicOptions): { wanted: string; force: boolean } {
  if (out === "-")
    throw usageError("--out: music is never written to standard output", "Name a file or a folder.");
  if (!/[\\/]$/.test(out) && !statSync(out, { throwIfNoEntry: false })?.isDirectory()) {
    const file = mediaStem(out) === out ? `${out}.mp3` : out;
    new OutputFile(file, { force }).discard();
    return { wanted: out, force };
  }
  const stem = join(out, promptSlug(prompt, "music"));
  new OutputFile(`${stem}.mp3`, { force: true }).discard();
  const taken = new Set(readdirSync(dirname(stem)).map((name) => name.replace(/\..*/, "")));
  for (let number = 1; ; number++) {
    const wanted = number === 1 ? stem : `${stem}-${number}`;
    if (!taken.has(basename(wanted))) return { wanted, force: false };
  }
}

async function checkImages(runtime: Runtime, sources: readonly string[]): Promise<string[]> {
  const local = new LocalFiles(runtime);
  const paths: string[] = [];
  for (const source of sources) {
    for (const { path, mimeType } of await local.open(source)) {
      if (!mimeType.startsWith("image/") || source === "-")
        throw usageError(`--image: ${path} is not an image file`, "Give a PNG, JPEG or WebP file.");
      paths.push(path);
    }
  }
  if (paths.length <= MOST_IMAGES) return paths;
  throw usageError(
    `--image: ${paths.length} images are more than the limit of ${MOST_IMAGES}`,
    "Give fewer.",
  );
}

/** Makes a piece of music, and saves it with its lyrics beside it. */
export async function* compose(runtime: Runtime, options: MusicOptions) {
  const { prompt } = options;
  if (!prompt.trim())
    throw usageError("PROMPT is empty", "Describe the music: genre, mood, instruments, tempo.");
  const images = await checkImages(runtime, options.images);
  const { wanted, force } = targetFor(options);
  const model = chooseModel(runtime.settings, "music", options.model);
  const gemini = await Gemini.open(runtime, options);
  const parts = [{ text: prompt }, ...(await attach(runtime, gemini, images)).map(({ part }) => part)];
  const input = images.length > 0 ? parts.map(interactionContent) : prompt;

  const { reply, transport } = await gemini.call(
    { model, tokens: estimateTokens(input) },
    async (transport) => {
      const reply = await interact(transport, { model: transport.model, input });
      if (soundsIn(reply).length === 0) throw noAudioError(reply);
      // Music is priced by the piece, whether or not the reply counts tokens.
      transport.billed.calls = 1;
      return { reply, transport };
    },
  );

  const saved = [];
  for (const [index, { data = "", mime_type, sample_rate, channels }] of soundsIn(reply).entries()) {
    const name = index === 0 ? wanted : `${mediaStem(wanted)}-part${index + 1}`;
    const facts = { mimeType: mime_type, sampleRate: sample_rate, channels, force };
    saved.push(await saveMedia(runtime, Buffer.from(data, "base64"), name, facts));
  }
  const lyrics = textsIn(reply).join("\n\n").trim() || undefined;
  const stem = mediaStem(saved[0]?.path ?? wanted);
  const name = { wanted: stem + LYRICS, stem, extension: LYRICS };
  const lyricsPath =
    lyrics && savePaidFile(runtime, Buffer.from(`${lyrics}\n`), name, { force, mimeType: "text/plain" });
  for (const [index, file] of saved.entries())
    yield {
      ...file,
      model: transport.model,
      ...(index === 0 && { cost: transport.cost, lyricsPath, lyrics }),
    };
  if (reply.failure) throw afterReply(reply.failure);
}
