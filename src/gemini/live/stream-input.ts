import * as z from "zod/mini";
import { QuiverError, usageError } from "../../base/error.ts";
import { MIB, STDIN } from "../../base/files/input-file.ts";
import { type Line, textLines, textPieces } from "../../base/files/text-stream.ts";
import { isRecord, parseJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import { type Audio, HIGHEST_RATE, LOWEST_RATE, SampleAligner, slices } from "../shared/audio/pcm.ts";
import { isWav, readWav } from "../shared/audio/wav-reader.ts";
import { readFrame, toFrame } from "./frames.ts";
import type { LiveClient } from "./live-client.ts";
import { AUDIO_END, audioMessage, CHUNK_SECONDS, frameMessage, textMessage } from "./protocol/messages.ts";

const LONGEST_LINE = 20 * MIB;

const HINT =
  'A line is {"type":"text","text":"…"}, {"type":"audio"|"image","data":BASE64 or "file":PATH}, {"type":"audioEnd"}, {"type":"toolResult","id":"…","output":… or "error":…} or {"type":"end"}.';

const medium = {
  data: z.optional(z.string()),
  file: z.optional(z.string()),
  mimeType: z.optional(z.string()),
};

const inputLine = z.discriminatedUnion(
  "type",
  [
    z.strictObject({ type: z.literal("text"), text: z.string().check(z.minLength(1)) }),
    z.strictObject({
      type: z.literal("audio"),
      ...medium,
      rate: z.optional(z.int().check(z.gte(LOWEST_RATE), z.lte(HIGHEST_RATE))),
    }),
    z.strictObject({ type: z.literal("audioEnd") }),
    z.strictObject({ type: z.literal("image"), ...medium }),
    z.strictObject({
      type: z.literal("toolResult"),
      id: z.string(),
      name: z.optional(z.string()),
      output: z.optional(z.unknown()),
      error: z.optional(z.unknown()),
    }),
    z.strictObject({ type: z.literal("end") }),
  ],
  "expected text, audio, audioEnd, image, toolResult or end",
);

function mediumOf({ data, file }: { data?: string; file?: string }): Buffer | string {
  if (data === undefined && file !== undefined) return file === STDIN ? "./-" : file;
  if (data === undefined || file !== undefined) throw usageError("give either data or file", HINT);
  // Buffer.from passes over what is not base64, which would turn a mistake into noise.
  if (/[^\w+/=\s-]/.test(data)) throw usageError("data: not base64", HINT);
  return Buffer.from(data, "base64");
}

/** A tool's numbers reach the model as they were spelled. */
function parseKeepingNumbers(text: string): unknown {
  return JSON.parse(text, (_key, value, context?: { source: string }) =>
    typeof value === "number" && context ? JSON.rawJSON(context.source) : value,
  );
}

/** Feeds a conversation from a pipe, no faster than the network takes it. */
export class StreamInput {
  /** How many lines were passed over. */
  rejected = 0;
  private readonly client: LiveClient;
  private readonly rate: number;
  private readonly aligner = new SampleAligner();
  private microphoneOpen = false;

  /** `rate` is that of PCM which names none. */
  constructor(client: LiveClient, rate: number) {
    this.client = client;
    this.rate = rate;
  }

  async readPcm(bytes: AsyncIterable<Buffer>): Promise<void> {
    let first = true;
    for await (const chunk of bytes) {
      if (first && isWav(chunk)) {
        const hint =
          "Have the recorder write raw samples, as with arecord -t raw. For a file: gen-live talk --audio FILE";
        throw usageError("the input is a WAV file, and --raw takes bare PCM", hint);
      }
      first = false;
      await this.sendPcm(chunk, this.rate);
    }
  }

  /** A bad line is reported and passed over, since the conversation is live. */
  async readLines(bytes: AsyncIterable<Buffer>, encoding?: string): Promise<void> {
    for await (const line of textLines(textPieces(bytes, encoding), LONGEST_LINE)) {
      try {
        if ((await this.take(line)) === "end") return;
      } catch (error) {
        if (!(error instanceof QuiverError)) throw error;
        this.rejected++;
        this.client.report({
          type: "rejected",
          line: line.line,
          message: error.message,
          hint: error.hint,
        });
      }
      await this.client.room();
    }
  }

  end(): void {
    this.closeMicrophone();
    this.client.end();
  }

  private async take({ text, line }: Line): Promise<string> {
    const input = checkShape(inputLine, parseJson(text, { line, column: 1 }), HINT);
    if (input.type === "text") this.client.send(textMessage(input.text));
    else if (input.type === "audioEnd") this.closeMicrophone();
    else if (input.type === "image") {
      const image = mediumOf(input);
      this.client.send(
        frameMessage("ambient", typeof image === "string" ? readFrame(image) : toFrame(image)),
      );
    } else if (input.type === "audio") await this.takeAudio(mediumOf(input), input);
    else if (input.type === "toolResult") {
      const exact = parseKeepingNumbers(text);
      const { output, error } = isRecord(exact) ? exact : input;
      if ((output === undefined) === (error === undefined))
        throw usageError("give either output or error", HINT);
      this.client.answerTool(input.id, error === undefined ? { output } : { error });
    }
    return input.type;
  }

  private async takeAudio(audio: Buffer | string, { rate, mimeType }: { rate?: number; mimeType?: string }) {
    if (typeof audio === "string") {
      await this.sendAudio(readWav(audio));
      this.closeMicrophone();
      return;
    }
    const pcmType = (mimeType ?? "audio/pcm").match(/^audio\/pcm(?:; ?rate=(\d{4,6}))?$/i);
    if (!pcmType || isWav(audio)) {
      throw usageError(
        "data: expected bare 16-bit mono PCM",
        'Give a WAV file as {"type":"audio","file":PATH}.',
      );
    }
    await this.sendPcm(audio, rate ?? Number(pcmType[1] ?? this.rate));
  }

  private sendPcm(bytes: Buffer, rate: number): Promise<void> {
    return this.sendAudio({ pcm: this.aligner.whole(bytes), rate });
  }

  private async sendAudio(audio: Audio): Promise<void> {
    for (const chunk of slices(audio, CHUNK_SECONDS)) {
      this.microphoneOpen = true;
      this.client.send(audioMessage("ambient", chunk));
      await this.client.room();
    }
  }

  /** Without this the server would wait for the silence that ends a turn. */
  private closeMicrophone(): void {
    if (this.microphoneOpen) this.client.send(AUDIO_END);
    this.microphoneOpen = false;
  }
}
