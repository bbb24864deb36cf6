import { rmSync } from "node:fs";
import { extname, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { collectGarbage } from "#platform/collect-garbage.ts";
import { QuiverError, usageError } from "../../../base/error.ts";
import { OutputFile } from "../../../base/files/output-file.ts";
import { inPool } from "../../../base/pool.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { Gemini, type GeminiOptions, type ModelCall } from "../../client/gemini.ts";
import { chooseModel } from "../../client/models.ts";
import { TOKENS_PER_SECOND } from "../../client/pricing/bill.ts";
import { addCosts, type Cost } from "../../client/pricing/cost.ts";
import { estimateTokens } from "../../client/usage.ts";
import { mediaStem, saveMedia } from "../../shared/media-file.ts";
import { KeptPieces, pieceName, type ResumeOptions } from "../kept-pieces.ts";
import { noAudioError, type Reply, soundsIn } from "../reply.ts";
import { isIntact, joinWavs } from "./join.ts";
import { requestSpeech } from "./request.ts";
import { looksLikeScript, parseScript, type Speaker, type Turn } from "./script.ts";
import { BYTES_PER_SECOND, splitTurns } from "./split.ts";
import { checkVoices, DEFAULT_VOICE, usualSpelling } from "./voices.ts";

export interface SpeakOptions extends GeminiOptions, ResumeOptions {
  text: string;
  out: string;
  force: boolean;
  speakers: Speaker[];
  voice?: string;
  style?: string;
  language?: string;
  model?: string;
}

interface Piece {
  number: number;
  name: string;
  turns: Turn[];
}

/** A WAV file's 4 GiB hold almost 25 hours, and a slow reading takes longer than the estimate. */
const LONGEST_HOURS = 18;
/** Each reply is held whole, several times over, while it is decoded. */
const MOST_AT_ONCE = 2;

const secondsFor = (turns: readonly Turn[]) =>
  turns.reduce((sum, { text }) => sum + Buffer.byteLength(text), 0) / BYTES_PER_SECOND;

function turnsOf(runtime: Runtime, { text: given, speakers, voice, style }: SpeakOptions): Turn[] {
  if (Buffer.byteLength(given) / BYTES_PER_SECOND > LONGEST_HOURS * 3600) {
    throw usageError(
      `TEXT would take more than ${LONGEST_HOURS} hours to say, and may not fit in a WAV file`,
      "Make a file for each chapter.",
    );
  }
  if (given.includes("\0")) throw usageError("TEXT is binary data", "Give plain text.");
  const text = stripVTControlCharacters(given).replace(/\r\n?/g, "\n");
  if (speakers.length === 0) {
    if (looksLikeScript(text))
      runtime.notice(
        "One voice reads all of this, names included. For a dialogue, give each --speaker NAME=VOICE.",
      );
    return [{ speaker: { name: "", voice: usualSpelling(voice ?? DEFAULT_VOICE) }, style, text }];
  }
  if (voice)
    throw usageError("--voice does not go with --speaker", "Give each voice as --speaker NAME=VOICE.");
  const cast = speakers.map(({ name, voice }) => ({ name, voice: usualSpelling(voice) }));
  const turns = parseScript(text, cast, style);
  for (const speaker of cast) {
    if (!turns.some((turn) => turn.speaker === speaker))
      runtime.notice(`${speaker.name} has no line in the script.`);
  }
  return turns;
}

function plan(turns: Turn[], model: string, language: string | undefined): Piece[] {
  if (!turns.some(({ text }) => /[\p{L}\p{N}]/u.test(text)))
    throw usageError("TEXT has nothing to say", "Give some words, or @file.");
  return splitTurns(turns).map((turns, index) => ({
    number: index + 1,
    name: pieceName({ model, language, turns }, "wav"),
    turns,
  }));
}

function callFor(model: string, pieces: readonly Piece[]): ModelCall {
  const turns = pieces.flatMap((piece) => piece.turns);
  const audio = Math.ceil(secondsFor(turns) * TOKENS_PER_SECOND.audio);
  return { model, tokens: estimateTokens(turns.map(({ text }) => text)), expect: { output: { audio } } };
}

function checkOut(out: string, force: boolean): void {
  if (!/^\.wave?$/i.test(extname(out)))
    throw usageError(
      `--out: speech is saved as WAV, and ${out} is not named so`,
      "Name a file that ends in .wav.",
    );
  new OutputFile(out, { force }).discard();
}

/** Saves a reply's sound as one file. Several blocks are consecutive stretches of it. */
async function saveSound(runtime: Runtime, reply: Reply, wanted: string): Promise<string> {
  const sounds = soundsIn(reply);
  const paths: string[] = [];
  for (const [index, { data = "", mime_type = "audio/l16", sample_rate, channels }] of sounds.entries()) {
    const name = sounds.length > 1 ? `${mediaStem(wanted)}-${index + 1}.wav` : wanted;
    const options = { mimeType: mime_type, sampleRate: sample_rate, channels };
    paths.push((await saveMedia(runtime, Buffer.from(data, "base64"), name, options)).path);
  }
  if (paths.length === 1) return paths[0] ?? wanted;
  joinWavs(paths, wanted, false);
  for (const path of paths) rmSync(path);
  return wanted;
}

async function sayPiece(
  gemini: Gemini,
  runtime: Runtime,
  model: string,
  piece: Piece,
  path: string,
  options: SpeakOptions,
) {
  const { reply, transport } = await gemini.call(callFor(model, [piece]), async (transport) => {
    const reply = await requestSpeech(transport, piece.turns, options.language);
    if (soundsIn(reply).length === 0) throw noAudioError(reply);
    return { reply, transport };
  });
  if (!reply.failure) return { path: await saveSound(runtime, reply, path), transport };
  const partial = await saveSound(runtime, reply, `${mediaStem(options.out)}-piece-${piece.number}-cut.wav`);
  throw reply.failure.with({ message: `${reply.failure.message}; what came is in ${partial}` });
}

function naming(error: unknown, { number, turns }: Piece, total: number): unknown {
  if (!(error instanceof QuiverError) || total === 1) return error;
  const opening = JSON.stringify(`${turns[0]?.text.slice(0, 40).toWellFormed()}…`);
  return error.with({ message: `piece ${number} of ${total}, ${opening}: ${error.message}` });
}

/** Says a text or a dialogue of any length into one WAV file. `cost` is what this run paid. */
export async function speak(runtime: Runtime, options: SpeakOptions) {
  const { out, force, language } = options;
  const model = chooseModel(runtime.settings, "speech", options.model);
  const turns = turnsOf(runtime, options);
  const pieces = plan(turns, model, language);
  checkOut(out, force);
  const gemini = await Gemini.open(runtime, options);
  const announce = (wanted: Piece[]) => {
    const minutes = Math.ceil(secondsFor(wanted.flatMap((piece) => piece.turns)) / 60);
    const cost = gemini.spending.estimate(callFor(model, wanted));
    const price = cost === null ? "" : `, at an estimated cost of ${cost.toFixed(3)}`;
    if (wanted.length > 1)
      runtime.notice(`${wanted.length} pieces to make: about ${minutes} min of speech${price}.`);
  };
  if (runtime.dryRun) {
    announce(pieces);
    for (const piece of pieces) await sayPiece(gemini, runtime, model, piece, out, options);
  }

  const kept = new KeptPieces(
    runtime,
    resolve(out),
    pieces.map(({ name }) => name),
    options,
  );
  let delivered = false;
  try {
    const distinct = [...new Map(pieces.toReversed().map((piece) => [piece.name, piece])).values()];
    for (const { name, number } of distinct) {
      if (!kept.has(name) || isIntact(kept.path(name))) continue;
      runtime.notice(`Piece ${number} is damaged, and is made again.`);
      rmSync(kept.path(name));
    }
    const missing = distinct.filter(({ name }) => !kept.has(name)).sort((a, b) => a.number - b.number);
    await checkVoices(gemini, [
      ...new Set(missing.flatMap(({ turns }) => turns.map(({ speaker }) => speaker.voice))),
    ]);
    if (missing.length > 1) gemini.spending.assertAffordable(callFor(model, missing));
    announce(missing);

    const made = new Map<string, string>();
    const models = new Set<string>();
    let cost: Cost = 0;
    await inPool(missing, Math.min(MOST_AT_ONCE, gemini.concurrency(model)), async (piece) => {
      try {
        const { path, transport } = await sayPiece(
          gemini,
          runtime,
          model,
          piece,
          kept.path(piece.name),
          options,
        );
        made.set(piece.name, path);
        models.add(transport.model);
        cost = addCosts(cost, transport.cost);
      } catch (error) {
        throw naming(error, piece, pieces.length);
      }
      collectGarbage();
      runtime.progress("speaking", { done: made.size, total: missing.length });
    });
    const seconds = joinWavs(
      pieces.map(({ name }) => made.get(name) ?? kept.path(name)),
      out,
      force,
    );
    delivered = true;
    const reused = distinct.length - missing.length || undefined;
    return {
      path: out,
      mimeType: "audio/wav",
      seconds,
      pieces: pieces.length,
      reused,
      model: [...models].join(", ") || model,
      cost,
    };
  } catch (error) {
    throw kept.stopped(error);
  } finally {
    kept.close(delivered);
  }
}
