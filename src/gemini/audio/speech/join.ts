import { statSync } from "node:fs";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { OutputFile } from "../../../base/files/output-file.ts";
import { SAMPLE_BYTES } from "../../shared/audio/pcm.ts";
import { wavHeader } from "../../shared/audio/wav-header.ts";
import { wavLayout } from "../../shared/audio/wav-layout.ts";
import { fileSource } from "../../shared/files/upload.ts";
import { isWav } from "../../shared/media-file.ts";

const COPY_BYTES = MIB / 16;

function openPiece(path: string) {
  const source = fileSource(path, "audio/wav");
  const layout = isWav(source.read(0, Math.min(12, source.size))) ? wavLayout(source) : undefined;
  return layout?.tag === 1 && layout.bits === 16 && layout.channels > 0 ? { source, ...layout } : undefined;
}

/** Whether a kept piece is still a WAV file as long as its header says. */
export function isIntact(path: string): boolean {
  const piece = openPiece(path);
  if (!piece) return false;
  const stated = Buffer.from(piece.source.read(piece.start - 4, 4)).readUInt32LE();
  // A service that streams its WAV leaves the largest size in the header.
  return piece.bytes > 0 && (stated >= 0x7fffffff || piece.start + stated <= statSync(path).size);
}

function notJoined(message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.failed, code: "AUDIO_NOT_JOINED", message, hint });
}

/** Joins WAV files without holding any of them in memory, and returns the length in seconds. */
export function joinWavs(paths: readonly string[], out: string, force: boolean): number {
  const pieces = paths.map(openPiece);
  const { rate = 0, channels = 0 } = pieces[0] ?? {};
  const frame = channels * SAMPLE_BYTES;
  const file = new OutputFile(out, { force });
  try {
    file.write(wavHeader(0, rate, channels));
    let total = 0;
    for (const [index, piece] of pieces.entries()) {
      if (piece?.rate !== rate || piece.channels !== channels) {
        throw notJoined(
          `piece ${index + 1}, ${paths[index]}, is not 16-bit PCM with the rate and channels of the first`,
          "Convert that file in place with an audio editor.",
        );
      }
      const bytes = piece.bytes - (piece.bytes % frame);
      for (let at = 0; at < bytes; at += COPY_BYTES)
        file.write(piece.source.read(piece.start + at, Math.min(COPY_BYTES, bytes - at)));
      total += bytes;
    }
    file.rewriteStart(wavHeader(total, rate, channels));
    file.commit();
    return Number((total / frame / rate).toFixed(3));
  } catch (error) {
    if (error instanceof QuiverError) throw error;
    throw notJoined(
      `cannot write ${out}: ${messageOf(error)}`,
      "Free some disk space, or choose another --out.",
    );
  } finally {
    file.discard();
  }
}
