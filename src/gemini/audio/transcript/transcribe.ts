import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse, resolve } from "node:path";
import { collectGarbage } from "#platform/collect-garbage.ts";
import { Exit, QuiverError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { Gemini, type GeminiOptions, type ModelCall } from "../../client/gemini.ts";
import { chooseModel } from "../../client/models.ts";
import { TOKENS_PER_SECOND } from "../../client/pricing/bill.ts";
import { addCosts, type Cost } from "../../client/pricing/cost.ts";
import { uploadOnce } from "../../shared/files/upload-once.ts";
import { savePaidFile } from "../../shared/paid-output.ts";
import { interactionContent, type MediaPart } from "../../shared/parts.ts";
import { KeptPieces, pieceName, type ResumeOptions } from "../kept-pieces.ts";
import { interact } from "../reply.ts";
import { type Heard, heardIn, parseHeard } from "./heard.ts";
import { type Clip, clipLimits, openRecording } from "./recording.ts";
import { isTranscriber, transcriptionBody, type Wanted } from "./request.ts";
import { joinClips, type Transcript } from "./transcript.ts";

export interface TranscribeOptions extends GeminiOptions, ResumeOptions {
  file: string;
  wanted: Wanted;
  model?: string;
}

export interface Transcribed extends Transcript {
  seconds: number | undefined;
  pieces: number;
  model: string;
  /** What this run paid. */
  cost: Cost;
}

/** Above this a clip is uploaded, where the backend has uploads. */
const INLINE_BYTES = 8 * MIB;
/** For estimates: the text of brisk speech, and a video's frames at low resolution. */
const TEXT_TOKENS_PER_SECOND = 4;
const FRAME_TOKENS_PER_SECOND = 70;

const isVideo = ({ mimeType }: Clip) => mimeType.startsWith("video/");

function callFor(model: string, clips: readonly Clip[]): ModelCall {
  const seconds = Math.ceil(clips.reduce((sum, clip) => sum + (clip.seconds ?? 60), 0));
  const input = {
    audio: seconds * TOKENS_PER_SECOND.audio,
    video: clips.some(isVideo) ? seconds * FRAME_TOKENS_PER_SECOND : 0,
  };
  return {
    model,
    tokens: input.audio + input.video,
    expect: { input, output: { text: seconds * TEXT_TOKENS_PER_SECOND } },
  };
}

function modelFor(
  runtime: Runtime,
  clips: readonly Clip[],
  { model: given, file }: TranscribeOptions,
): string {
  const model = chooseModel(runtime.settings, "transcription", given);
  if (!clips.some(isVideo) || !isTranscriber(model)) return model;
  const textModel = chooseModel(runtime.settings, "text");
  runtime.notice(
    `${model} takes no video, and there is no ffmpeg to take the sound from ${file}. ${textModel} transcribes it, with rougher times.`,
  );
  return textModel;
}

async function partFor(runtime: Runtime, gemini: Gemini, clip: Clip): Promise<MediaPart> {
  const kind = { mimeType: clip.mimeType, resolution: isVideo(clip) ? ("low" as const) : undefined };
  if (clip.size <= INLINE_BYTES || gemini.backend.kind === "vertex")
    return { ...kind, data: Buffer.from(clip.read(0, clip.size)).toString("base64") };
  if (runtime.dryRun) return { ...kind, uri: `(${clip.displayName}, once uploaded)` };
  return { ...kind, uri: (await uploadOnce(runtime, gemini, clip)).file.uri };
}

function withVocabularyAdvice(error: unknown): unknown {
  if (!(error instanceof QuiverError && /custom_vocabulary is incompatible/.test(error.message)))
    return error;
  return error.with({
    hint: "Drop --vocabulary, or name a text model with --model: it takes a vocabulary with speakers and times.",
  });
}

function saveText(runtime: Runtime, text: string, stem: string, extension: string): string {
  return savePaidFile(runtime, Buffer.from(text), { wanted: stem + extension, stem, extension }, {});
}

async function hear(
  runtime: Runtime,
  gemini: Gemini,
  model: string,
  clip: Clip,
  { file, wanted }: TranscribeOptions,
) {
  const medium = interactionContent(await partFor(runtime, gemini, clip));
  const { reply, transport } = await gemini
    .call(callFor(model, [clip]), async (transport) => ({
      reply: await interact(transport, transcriptionBody(transport.model, medium, wanted)),
      transport,
    }))
    .catch((error: unknown) => Promise.reject(withVocabularyAdvice(error)));
  const heard = heardIn(reply, transport.model);
  const lacksTimes =
    (wanted.timed || !isTranscriber(heard.model)) && heard.text !== "" && heard.spans.length === 0;
  if (!reply.failure && !lacksTimes) return { heard, cost: transport.cost };
  const failure =
    reply.failure ??
    new QuiverError({
      exit: Exit.failed,
      code: "NO_TIMES",
      message: `${heard.model} sent text without times`,
      hint: "Use that text as it is, or try another --model.",
    });
  const path = saveText(
    runtime,
    `${heard.text}\n`,
    `${parse(file).name}-from-${Math.floor(clip.start)}s`,
    ".txt",
  );
  throw failure.with({ message: `${failure.message}; what came is in ${path}` });
}

async function transcribeClips<T>(
  runtime: Runtime,
  gemini: Gemini,
  clips: readonly Clip[],
  options: TranscribeOptions,
  deliver: (result: Transcribed) => T,
): Promise<T> {
  const { file, wanted } = options;
  const model = modelFor(runtime, clips, options);
  if (clips.length > 1 && wanted.speakers) {
    runtime.notice(
      `It is cut into ${clips.length} pieces. Voices cannot be matched across them, so each piece's speakers get new numbers.`,
    );
  }
  if (runtime.dryRun) for (const clip of clips) await hear(runtime, gemini, model, clip, options);

  const { size, mtimeMs } = statSync(file);
  const identity = { file: resolve(file), size, mtimeMs, model, wanted };
  const pieces = clips.map((clip) => ({
    clip,
    name: pieceName([identity, clip.start, clip.seconds], "json"),
  }));
  const kept = new KeptPieces(
    runtime,
    JSON.stringify(identity),
    pieces.map(({ name }) => name),
    options,
  );
  let delivered = false;
  try {
    const earlier = pieces.map(({ name }) =>
      kept.has(name) ? parseHeard(readFileSync(kept.path(name), "utf8")) : undefined,
    );
    const missing = clips.filter((_, index) => !earlier[index]);
    if (missing.length > 0) gemini.spending.assertAffordable(callFor(model, missing));
    const results: { start: number; heard: Heard }[] = [];
    let cost: Cost = 0;
    for (const [index, { clip, name }] of pieces.entries()) {
      runtime.progress("transcribing", { done: index, total: pieces.length });
      let heard = earlier[index];
      if (!heard) {
        const paid = await hear(runtime, gemini, model, clip, options);
        heard = paid.heard;
        cost = addCosts(cost, paid.cost);
        rmSync(kept.path(name), { force: true });
        saveText(runtime, JSON.stringify(heard), kept.path(parse(name).name), ".json");
        collectGarbage();
      }
      if (heard.text === "")
        runtime.notice(`No speech was heard${clips.length > 1 ? ` in piece ${index + 1}` : ""}.`);
      results.push({ start: clip.start, heard });
    }
    const last = clips.at(-1);
    const seconds = last?.seconds && Number((last.start + last.seconds).toFixed(3));
    const models = [...new Set(results.map(({ heard }) => heard.model))].join(", ");
    const delivery = deliver({
      ...joinClips(results, wanted),
      seconds,
      pieces: clips.length,
      model: models,
      cost,
    });
    delivered = true;
    return delivery;
  } catch (error) {
    throw kept.stopped(error);
  } finally {
    kept.close(delivered);
  }
}

/** Transcribes a recording of any length. What is paid for stays on disk until `deliver` has returned. */
export async function transcribe<T>(
  runtime: Runtime,
  options: TranscribeOptions,
  deliver: (result: Transcribed) => T,
): Promise<T> {
  const gemini = await Gemini.open(runtime, options);
  let folder: string | undefined;
  const scratch = () => {
    folder = mkdtempSync(join(tmpdir(), "quiver-audio-"));
    return folder;
  };
  try {
    const clips = await openRecording(
      runtime,
      options.file,
      clipLimits(gemini.backend, options.wanted.timed),
      scratch,
    );
    return await transcribeClips(runtime, gemini, clips, options, deliver);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
