import { describe, expect, it } from "vitest";
import { parseWav } from "../gen-live/fake-live.ts";
import { canMount, onSmallDisk } from "../support/disk.ts";
import { sse } from "../support/gemini/fake.ts";
import { APIS, textSandbox } from "./service.ts";

const MP4 = Buffer.from("000000186674797069736f6d0000020069736f6d69736f32", "hex");
const PCM = "audio/L16;codec=pcm;rate=16000";

/** A stream of media in pieces, and then its last event. */
const STREAMS = {
  interactions: (pieces) => [
    { event_type: "step.start", index: 0, step: { type: "model_output" } },
    ...pieces.map(([mime_type, bytes]) => ({
      event_type: "step.delta",
      index: 0,
      delta: { type: mime_type.split("/")[0], mime_type, data: Buffer.from(bytes).toString("base64") },
    })),
    { event_type: "interaction.completed", interaction: { id: "v1_1", status: "completed" } },
  ],
  generate: (pieces) => [
    ...pieces.map(([mimeType, bytes]) => ({
      candidates: [
        { content: { parts: [{ inlineData: { mimeType, data: Buffer.from(bytes).toString("base64") } }] } },
      ],
    })),
    { candidates: [{ finishReason: "STOP" }] },
  ],
};

describe.each(APIS)("sound and video on the %s API", (api) => {
  const pieces = [
    [PCM, [1, 2]],
    [PCM, [3, 4]],
    ["video/mp4", MP4],
    ["video/mp4", MP4],
  ];

  it("are saved, each as one file however many pieces it came in", async () => {
    const { box } = await textSandbox([sse(STREAMS[api](pieces))]);
    const { record } = await box.ok(["ask", "Hi", "--api", api, "--format", "json"]);
    expect(record.media).toEqual([
      { path: "gen-text-audio.wav", mimeType: "audio/wav" },
      { path: "gen-text-video.mp4", mimeType: "video/mp4" },
      { path: "gen-text-video-2.mp4", mimeType: "video/mp4" },
    ]);
    const wav = parseWav(box.read("gen-text-audio.wav", null));
    expect([wav.sampleRate, [...wav.pcm], box.read("gen-text-video.mp4", null)]).toEqual([
      16_000,
      [1, 2, 3, 4],
      MP4,
    ]);
  });

  it("are saved from a stream that ends early, which is not asked for again", async () => {
    const { box, asked } = await textSandbox([sse(STREAMS[api](pieces).slice(0, -1))]);
    const { error, notices } = await box.run(["ask", "Hi", "--api", api]);
    expect([error.code, asked().length, box.exists("gen-text-audio.wav")]).toEqual(["CUT_OFF", 1, true]);
    expect(notices[0]).toContain("gen-text-audio.wav");
  });
});

it.runIf(canMount)("prints the whole answer where the disk of --out fills up midway", async () => {
  const text = ["a", "b", "c"].map((letter) => letter.repeat(20_000));
  const { box } = await textSandbox([{ text }]);
  const result = await onSmallDisk(box, `${box.cwd}/small`, 24, "gen-text", [
    "ask",
    "Hi",
    "--out",
    "small/a.md",
  ]);
  expect(result.record.text).toBe(text.join(""));
});
