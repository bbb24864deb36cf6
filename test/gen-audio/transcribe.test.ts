import { chmodSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { GoogleGenAI } from "@google/genai";
import { parseSync } from "subtitle";
import { expect, it } from "vitest";
import wavefile from "wavefile";
import { wavHeader } from "../../src/gemini/shared/audio/wav-header.ts";
import { API_KEY, failing } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";
import { audioSandbox, CREATE, completed, transcript, wavOf } from "./service.ts";

const SHORT = wavOf(new Int16Array(8000 * 5));
const TALK = transcript("Grüß dich, Bob. “Hi” & <b>bye!", [
  ["Grüß", 0.1, 0.4, "spk_7"],
  ["dich", 0.4, 0.8, "spk_7"],
  ["Bob", 0.9, 1.2, "spk_7"],
  ["Hi", 2, 2.3, "spk_2"],
  ["bye", 2.5, 3, "spk_2"],
]);
const MP4 = Buffer.from("00000018667479706d703432000000006d70343269736f6d", "hex");
const cuesOf = (text) =>
  parseSync(text).flatMap(({ type, data }) => (type === "cue" ? [[data.start, data.end, data.text]] : []));

/** MPEG-2 layer III at 8 kbit/s and 16 kHz: each frame has 36 bytes and lasts 36 ms. */
function mp3(seconds) {
  const frame = Buffer.concat([Buffer.from("fff318c0", "hex"), Buffer.alloc(32)]);
  return Buffer.alloc(Math.round(seconds / 0.036) * 36, frame);
}

/** 65 minutes of 8-bit sound at 4 kHz, silent around 1770 s and 3540 s, with a click at each of `CLICKS`. */
const CLICKS = [10, 1780, 3800];
function longWav() {
  const samples = Buffer.alloc(3900 * 4000, Buffer.from([100, 156]));
  for (const second of [1770, 3540]) samples.fill(128, (second - 0.5) * 4000, (second + 0.5) * 4000);
  for (const second of CLICKS) samples[second * 4000] = 255;
  const header = wavHeader(samples.length, 4000);
  header.writeUInt32LE(4000, 28);
  header.writeUInt16LE(1, 32);
  header.writeUInt16LE(8, 34);
  return Buffer.concat([header, samples]);
}

const samplesSent = ({ json }) =>
  new wavefile.WaveFile(Buffer.from(json.input[0].data, "base64")).data.samples;
function clickModel(request) {
  const second = samplesSent(request).indexOf(255) / 4000;
  return transcript("Click.", [["Click", second, second + 0.5, "spk_1"]]);
}

it("prints text, and sends what the SDK sends", async () => {
  const { fake, box, paid } = await audioSandbox([TALK]);
  box.write("a.wav", SHORT);
  box.write("terms.txt", "Müller\r\nFirestore, Quiver\r\n");
  const { stdout } = await box.ok([
    "transcribe",
    "a.wav",
    "--speakers",
    "--language",
    "de",
    "--vocabulary",
    "@terms.txt",
  ]);
  expect(stdout).toBe("Speaker 1: Grüß dich, Bob.\n\nSpeaker 2: “Hi” & <b>bye!\n");
  await new GoogleGenAI({
    apiKey: API_KEY,
    httpOptions: { baseUrl: fake.url, apiVersion: "v1beta" },
  }).interactions.create({
    model: "gemini-3.5-transcribe",
    input: [
      {
        type: "user_input",
        content: [{ type: "audio", mime_type: "audio/wav", data: SHORT.toString("base64") }],
      },
    ],
    generation_config: {
      transcription_config: {
        language_codes: ["de"],
        custom_vocabulary: ["Müller", "Firestore", "Quiver"],
        mode: { type: "verbatim", diarization_mode: "speaker", timestamp_granularities: ["word"] },
      },
    },
    store: false,
  });
  const [ours, theirs] = paid().map(({ json }) => json);
  expect(ours).toEqual({ ...theirs, input: theirs.input[0].content });
});

it("writes JSON, timed text, and subtitles that another library parses", async () => {
  const { box } = await audioSandbox([TALK]);
  box.write("a.wav", SHORT);
  for (const out of ["a.srt", "a.vtt", "a.json", "a.txt"])
    await box.ok(["transcribe", "a.wav", "--speakers", "--times", "--out", out]);
  expect(cuesOf(box.read("a.srt"))).toEqual([
    [100, 1200, "Speaker 1: Grüß dich, Bob."],
    [2000, 3000, "Speaker 2: “Hi” & <\u2060b>bye!"],
  ]);
  expect(cuesOf(box.read("a.vtt"))).toEqual([
    [100, 1200, "<v Speaker 1>Grüß dich, Bob."],
    [2000, 3000, "<v Speaker 2>“Hi” &amp; &lt;b&gt;bye!"],
  ]);
  const json = JSON.parse(box.read("a.json"));
  expect(json).toMatchObject({ seconds: 5, pieces: 1, cost: (10 * 2 + 100 * 12) / 1e6 });
  expect(json.words[1]).toEqual({ start: 0.4, end: 0.8, speaker: "Speaker 1", text: "dich," });
  expect(box.read("a.txt")).toMatch(/^\[00:00:00.100\] Speaker 1: Grüß dich, Bob.\n\[00:00:02.000\]/);
});

it("cuts a long WAV at silences, joins its times, and pays once across a kill", async () => {
  const { box, paid } = await audioSandbox([clickModel, () => new Promise(() => {}), clickModel]);
  box.write("long.wav", longWav());
  const args = ["transcribe", "long.wav", "--out", "long.srt"];
  const { child, done } = box.start(args);
  await until(() => paid().length === 2);
  child.kill("SIGKILL");
  await done;
  expect((await box.run(args)).error.code).toBe("UNFINISHED");
  expect((await box.ok([...args, "--resume"])).record).toMatchObject({ pieces: 3, seconds: 3900 });
  expect(cuesOf(box.read("long.srt"))).toEqual(
    CLICKS.map((second) => [second * 1000, second * 1000 + 500, "Click."]),
  );
  const [first, , second, third] = paid().map((request) => samplesSent(request).length / 4000);
  expect(paid()).toHaveLength(4);
  expect(Math.abs(first - 1770)).toBeLessThan(0.5);
  expect(Math.abs(first + second - 3540)).toBeLessThan(0.5);
  expect(first + second + third).toBeCloseTo(3900, 6);
});

it("sends an MP3 within the limit as it is, and needs ffmpeg for a longer one", async () => {
  const { box, paid } = await audioSandbox([TALK]);
  box.write("talk.mp3", mp3(1900));
  const { code, error } = await box.run(["transcribe", "talk.mp3", "--times"]);
  expect([code, paid().length]).toEqual([2, 0]);
  expect(error.message).toMatch(/32 minutes.*30 minutes.*ffmpeg/);
  await box.ok(["transcribe", "talk.mp3"]);
  expect(paid()[0].json.input[0].mime_type).toBe("audio/mp3");

  const sound = box.write("sound.wav", SHORT);
  chmodSync(box.write("bin/ffmpeg", `#!/bin/sh\nfor last; do :; done\n/bin/cp ${sound} "$last"\n`), 0o755);
  box.write("tmp/kept", "");
  await box.ok(["transcribe", "talk.mp3", "--times"], {
    env: { PATH: join(box.cwd, "bin"), TMPDIR: join(box.cwd, "tmp") },
  });
  expect(paid()[1].json.input[0].data).toBe(SHORT.toString("base64"));
  expect(readdirSync(join(box.cwd, "tmp"))).toEqual(["kept"]);
});

it("gives a video to the text model where there is no ffmpeg", async () => {
  const text = JSON.stringify({ segments: [{ start: 1, end: 2.5, text: "Hello." }] });
  const { box, paid } = await audioSandbox([completed([{ type: "text", text }])]);
  box.write("talk.mp4", MP4);
  const { stdout } = await box.ok(["transcribe", "talk.mp4", "--format", "srt"]);
  expect(cuesOf(stdout)).toEqual([[1000, 2500, "Hello."]]);
  expect(paid()[0].json).toMatchObject({
    model: "gemini-3.8-flash",
    input: [{ type: "video" }, { type: "text" }],
  });
});

it("times a file by its bytes and not its name, and refuses a video with no sound", async () => {
  const { box, paid } = await audioSandbox([TALK]);
  const atom = (type, body) =>
    Buffer.concat([Buffer.from([0, 0, 0, body.length + 8]), Buffer.from(type), body]);
  const handler = atom("hdlr", Buffer.from("\0".repeat(8) + "vide".padEnd(16, "\0")));
  box.write("silent.mp4", Buffer.concat([MP4, atom("moov", atom("trak", atom("mdia", handler)))]));
  const header = Buffer.alloc(100);
  header.writeUInt32BE(600, 12);
  header.writeUInt32BE(600 * 7200, 16);
  box.write("film.mp4", Buffer.concat([MP4, atom("moov", atom("mvhd", header))]));
  expect((await box.run(["transcribe", "film.mp4"])).error.message).toContain("120 minutes");
  box.write("talk.flac", mp3(1900));
  expect((await box.run(["transcribe", "silent.mp4"])).error.message).toContain("no sound track");
  expect((await box.run(["transcribe", "talk.flac", "--times"])).error.message).toContain("32 minutes");
  expect(paid()).toEqual([]);
});

it("keeps text that came without times, and explains a refused vocabulary", async () => {
  const { fake, box } = await audioSandbox([transcript("Only words.")]);
  box.write("a.wav", SHORT);
  expect((await box.run(["transcribe", "a.wav", "--out", "a.srt"])).error.code).toBe("NO_TIMES");
  expect([box.exists("a.srt"), box.read("a-from-0s.txt")]).toEqual([false, "Only words.\n"]);
  fake.on(CREATE, failing(400, "INVALID_ARGUMENT", "custom_vocabulary is incompatible with timestamps."));
  expect((await box.run(["transcribe", "a.wav", "--times", "--vocabulary", "x"])).error.hint).toContain(
    "--model",
  );
});

it("refuses bad input before anything is paid for", async () => {
  const { box, fake } = await audioSandbox([TALK]);
  for (const [name, content] of Object.entries({
    "a.wav": SHORT,
    "a.srt": "mine",
    "empty.wav": "",
    "cut.wav": SHORT.subarray(0, 30),
  }))
    box.write(name, content);
  for (const [args, message] of [
    [["a.wav", "--out", "a.srt"], "already exists"],
    [["a.wav", "--out", "a.wav", "--force"], "the recording itself"],
    [["a.srt"], "not sound"],
    [["empty.wav"], "is empty"],
    [["cut.wav"], "damaged"],
    [["missing.wav"], "missing.wav"],
    [["a.wav", "--max-cost", "0.00001"], "max-cost"],
  ])
    expect((await box.run(["transcribe", ...args])).error.message).toContain(message);
  expect(fake.requests).toEqual([]);
});
