import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it } from "vitest";
import { saveMedia } from "../../../src/gemini/shared/media-file.ts";
import { parseWav, wavOf } from "../../gen-live/fake-live.ts";
import { png } from "../../support/gemini/images.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const MP4 = Buffer.from("000000186674797069736f6d0000020069736f6d69736f32", "hex");
const MP3 = Buffer.concat([Buffer.from("fffb9064", "hex"), Buffer.alloc(400)]);

function place() {
  const runtime = testRuntime();
  return { runtime, at: (name) => join(runtime.settings.env.HOME, name) };
}

it.each([
  [MP4, "video/mp4", "clip", "clip.mp4", "video/mp4"],
  [MP3, "audio/wav", "song.wav", "song.mp3", "audio/mpeg"],
  [wavOf(8000, "16", [1, 2]), "audio/l16", "v1.2", "v1.2.wav", "audio/wav"],
  [png(), "application/octet-stream", "chart", "chart.png", "image/png"],
  [Buffer.from("a,b\n"), "text/csv", "table", "table.csv", "text/csv"],
])("names medium %# by its bytes, and leaves them as they came", async (bytes, label, wanted, name, type) => {
  const { runtime, at } = place();
  const { path, mimeType } = await saveMedia(runtime, bytes, at(wanted), { mimeType: label });
  expect([basename(path), mimeType, readFileSync(path)]).toEqual([name, type, bytes]);
});

it.each([
  [{ mimeType: "audio/L16;codec=pcm;rate=16000" }, 16_000, 1],
  [{ mimeType: "audio/l16; rate=48000; channels=2" }, 48_000, 2],
  [{ mimeType: "audio/l16", sampleRate: 8000 }, 8000, 1],
  [{ mimeType: "audio/pcm" }, 24_000, 1],
])("saves bare PCM as WAV for %j, even where it starts like an MP3", async (options, rate, channels) => {
  const { runtime, at } = place();
  const { path } = await saveMedia(runtime, MP3, at("speech"), options);
  expect(parseWav(readFileSync(path))).toMatchObject({ sampleRate: rate, numChannels: channels, pcm: MP3 });
});

it("takes another name where the one wanted is taken, and says so", async () => {
  const { runtime, at } = place();
  writeFileSync(at("clip.mp4"), "mine");
  expect((await saveMedia(runtime, MP4, at("clip.mp4"))).path).toBe(at("clip-2.mp4"));
  expect([readFileSync(at("clip.mp4"), "utf8"), runtime.notices.length]).toEqual(["mine", 1]);
});
