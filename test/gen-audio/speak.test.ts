import { mkdirSync, readdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { GoogleGenAI } from "@google/genai";
import { expect, it } from "vitest";
import wavefile from "wavefile";
import { API_KEY, failing } from "../support/gemini/fake.ts";
import { recorded, replay } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { until } from "../support/sandbox.ts";
import { audioSandbox, CREATE, completed, heardIn, speechModel, textOf, turnsOf, wavOf } from "./service.ts";

const BOOK = Array.from({ length: 200 }, (_, n) => `This is sentence ${n}, which Dr. Müller wrote.`).join(
  " ",
);
const SPEAK = ["speak", BOOK, "--out", "a.wav"];
const CAST = ["--speaker", "Ann=Kore", "--speaker", "Bob=puck", "--speaker", "Cy=Charon"];
const GENERATE = "POST models/{model}:generateContent";
const said = (box, path = "a.wav") => heardIn(box.read(path, null));
const hang = () => new Promise(() => {});
const failingAt = (words, handler) => (request, response) =>
  (textOf(request).includes(words) ? handler : speechModel)(request, response);

it("sends what the SDK sends for a style, a language and two speakers", async () => {
  const { fake, box, paid } = await audioSandbox();
  const script = "Ann: Hello.\nBob (softly): Hi.";
  const { record } = await box.ok([
    "speak",
    script,
    ...CAST.slice(0, 4),
    "--language",
    "en_GB",
    "--out",
    "a.wav",
  ]);
  await new GoogleGenAI({
    apiKey: API_KEY,
    httpOptions: { baseUrl: fake.url, apiVersion: "v1beta" },
  }).interactions.create({
    model: "gemini-3.8-flash-tts",
    input: [
      {
        type: "user_input",
        content: [
          { type: "text", text: "Hello.", annotations: [{ type: "speech_metadata", speaker: "Ann" }] },
          {
            type: "text",
            text: "Hi.",
            annotations: [{ type: "speech_metadata", speaker: "Bob", style: "softly" }],
          },
        ],
      },
    ],
    response_format: { type: "audio" },
    generation_config: {
      speech_config: [
        { speaker: "Ann", voice: "Kore", language: "en-GB" },
        { speaker: "Bob", voice: "Puck", language: "en-GB" },
      ],
    },
    store: false,
  });
  expect(paid()[0].json).toEqual(paid()[1].json);
  expect(record).toMatchObject({ path: "a.wav", pieces: 1, model: "gemini-3.8-flash-tts" });
  expect(record.cost).toBeGreaterThan(0);
});

it("sends Vertex AI what the SDK's generateContent sends", async () => {
  const { fake, box } = await audioSandbox([], { vertex: true });
  const inlineData = { mimeType: "audio/wav", data: wavOf([1, 2, 3], 24000).toString("base64") };
  fake.on(GENERATE, { candidates: [{ content: { parts: [{ inlineData }] }, finishReason: "STOP" }] });
  await box.ok(["speak", "Hello.", "--style", "calm", "--out", "a.wav"]);
  const httpOptions = { baseUrl: fake.url, apiVersion: "v1beta1" };
  await new GoogleGenAI({ vertexai: true, apiKey: API_KEY, httpOptions }).models.generateContent({
    model: "gemini-3.8-flash-tts",
    contents: [{ role: "user", parts: [{ text: "Hello.", speechMetadata: { style: "calm" } }] }],
    config: { responseModalities: ["AUDIO"], speechConfig: { voiceConfig: { voice: "Kore" } } },
  });
  expect(fake.requests[0].json).toEqual(fake.requests[1].json);
  expect(box.read("a.wav", null)).toEqual(wavOf([1, 2, 3], 24000));
});

describeOutside("recordings", () => {
  it("replays the recorded speech into a valid WAV", async () => {
    const [exchange] = recorded(
      "ruby_llm/speech_basic_functionality_gemini_gemini-2_5-flash-preview-tts_can_speak.yml",
    );
    const { model, ...sent } = exchange.request.json;
    const { fake, box } = await audioSandbox();
    fake.on(GENERATE, replay(exchange));
    const { record } = await box.ok([
      "speak",
      sent.contents[0].parts[0].text,
      "--model",
      model,
      "--out",
      "a.wav",
    ]);
    const pcm = Buffer.from(exchange.json.candidates[0].content.parts[0].inlineData.data, "base64");
    const wav = new wavefile.WaveFile(box.read("a.wav", null));
    expect(fake.requests[0].json).toEqual(sent);
    expect(wav.fmt).toMatchObject({ audioFormat: 1, numChannels: 1, sampleRate: 24000, bitsPerSample: 16 });
    expect(pcm.equals(wav.data.samples)).toBe(true);
    expect(record.seconds).toBeCloseTo(pcm.length / 48000, 2);
  });
});

it("splits a long text at sentences, joins it in order, and keeps nothing", async () => {
  const { box, paid } = await audioSandbox();
  await box.ok(SPEAK);
  expect(paid().length).toBeGreaterThan(4);
  for (const request of paid()) expect(textOf(request)).toMatch(/^This is .* wrote\.$/);
  expect(said(box)).toBe(BOOK);
  expect(readdirSync(join(box.stateDir, "audio"))).toEqual([]);
});

it("gives each of three speakers their voice", async () => {
  const { box, paid } = await audioSandbox();
  box.write(
    "s.txt",
    "Ann: One.\r\n\r\n**BOB:** Two\r\nand more.\r\n\x1b[32mCy: Three.\x1b[0m\r\n\u200bAnn: Four.\r\nBob: Five.",
  );
  await box.ok(["speak", "@s.txt", ...CAST, "--out", "a.wav"]);
  expect(said(box)).toBe("One. Two\nand more. Three. Four. Five.");
  const voices = paid().flatMap((request) =>
    turnsOf(request).map(({ text, annotations }) => [
      text,
      request.json.generation_config.speech_config.find(({ speaker }) => speaker === annotations?.[0].speaker)
        .voice,
    ]),
  );
  expect(Object.fromEntries(voices)).toEqual({
    "One.": "Kore",
    "Two\nand more.": "Puck",
    "Three.": "Charon",
    "Four.": "Kore",
    "Five.": "Puck",
  });
});

it.each([
  ["the first piece", "sentence 0,"],
  ["a middle piece", "sentence 100,"],
  ["the last piece", "sentence 199,"],
])("pays once for each piece that came, after a kill during %s", async (_, words) => {
  const { fake, box, paid } = await audioSandbox([failingAt(words, hang)]);
  const pieces = Number((await box.run([...SPEAK, "--dry-run"])).notices[0].match(/^\d+/)[0]);
  const { child, done } = box.start(SPEAK);
  const files = () => readdirSync(box.stateDir, { recursive: true }).filter((name) => name.endsWith(".wav"));
  await until(() => paid().length === pieces && files().length === pieces - 1);
  expect((await box.run([...SPEAK, "--resume"])).error.code).toBe("ALREADY_RUNNING");
  child.kill("SIGKILL");
  await done;
  expect(readdirSync(box.cwd)).toEqual([]);
  fake.on(CREATE, speechModel);
  expect((await box.run(SPEAK)).error).toMatchObject({
    code: "UNFINISHED",
    hint: expect.stringContaining("--resume"),
  });
  expect((await box.ok([...SPEAK, "--resume"])).record.reused).toBe(pieces - 1);
  expect(paid().slice(pieces).map(textOf)).toEqual([expect.stringContaining(words)]);
  expect(said(box)).toBe(BOOK);
  expect((await box.run([...SPEAK, "--resume"])).error.code).toBe("FILE_EXISTS");
  expect(paid()).toHaveLength(pieces + 1);
});

it("keeps every piece where the join fails, and resumes into another file unpaid", async () => {
  const { fake, box, paid } = await audioSandbox();
  fake.on(CREATE, (request, response) => {
    box.write("a.wav", "someone else's");
    return speechModel(request, response);
  });
  const { error } = await box.run(SPEAK);
  expect(error).toMatchObject({ code: "FILE_EXISTS", kept: paid().length });
  expect((await box.ok(["speak", BOOK, "--out", "b.wav", "--resume"])).record.cost).toBe(0);
  expect(paid()).toHaveLength(error.kept);
  expect(said(box, "b.wav")).toBe(BOOK);
});

it("names a refused piece with exit 7, makes a damaged piece again, and leaves a later format alone", async () => {
  const refusal = () => ({ status: "failed", errors: [{ code: "prohibited_content", message: "No." }] });
  const { fake, box, paid } = await audioSandbox([failingAt("sentence 199,", refusal)]);
  const { code, error } = await box.run(SPEAK);
  expect([code, error.reason, error.kept]).toEqual([7, "PROHIBITED_CONTENT", error.pieces - 1]);
  expect(error.message).toContain(`piece ${error.pieces} of ${error.pieces}`);

  writeFileSync(join(error.folder, "format.json"), '{"version":2}');
  expect((await box.run([...SPEAK, "--resume"])).error.code).toBe("STATE_TOO_NEW");
  writeFileSync(join(error.folder, "format.json"), '{"version":1}');
  truncateSync(
    join(
      error.folder,
      readdirSync(error.folder).find((name) => name.endsWith(".wav")),
    ),
    100,
  );
  fake.on(CREATE, speechModel);
  const reworded = BOOK.replace("199", "two hundred");
  await box.ok(["speak", reworded, "--out", "a.wav", "--resume"]);
  expect(paid()).toHaveLength(error.pieces + 2);
  expect(said(box)).toBe(reworded);
});

it("says so where a script is read by one voice", async () => {
  const { box } = await audioSandbox();
  const { notices } = await box.ok(["speak", "Ann: Hi.\nBob: Ho.\nAnn: Bye.", "--out", "a.wav"]);
  expect(notices).toEqual([expect.stringContaining("--speaker")]);
});

it("saves speech that was cut short under another name, and fails", async () => {
  const cut = completed([{ type: "audio", mime_type: "audio/pcm", data: "SABpAA==" }], {
    status: "incomplete",
  });
  const { box } = await audioSandbox([cut]);
  const { code, error } = await box.run(["speak", "Hi there", "--out", "a.wav"]);
  expect([code, box.exists("a.wav"), said(box, "a-piece-1-cut.wav")]).toEqual([1, false, "Hi"]);
  expect(error.message).toContain("a-piece-1-cut.wav");
});

it("refuses bad input and a run over its cap before anything is paid for", async () => {
  const { box, paid } = await audioSandbox([failing(500, "INTERNAL")]);
  box.write("taken.wav", "mine");
  box.write("../long.txt", "Ann: Hi\n".repeat(200_000));
  mkdirSync(join(box.cwd, "folder.wav"));
  for (const [args, exit, message] of [
    [["Hi", "--out", "taken.wav"], 5, "already exists"],
    [["Hi", "--out", "taken.wav/a.wav"], 2, "cannot write"],
    [["Hi", "--out", "folder.wav"], 2, "cannot write"],
    [["Hi", "--out", "a.mp3"], 2, "saved as WAV"],
    [[" \n", "--out", "a.wav"], 2, "nothing to say"],
    [["Ann: Hi\nDee: Ho", ...CAST, "--out", "a.wav"], 2, 'line 2: "Dee" has no voice'],
    [["My play\nAnn: Hi", ...CAST, "--out", "a.wav"], 2, "line 1: no speaker"],
    [["@../long.txt", ...CAST, "--out", "a.wav"], 2, "18 hours"],
    [["Hi", "--voice", "Kroe", "--out", "a.wav"], 2, "no voice"],
    [[BOOK, "--max-cost", "0.05", "--out", "a.wav"], 9, "0.05"],
  ]) {
    const { code, error } = await box.run(["speak", ...args]);
    expect([code, error.message]).toEqual([exit, expect.stringContaining(message)]);
  }
  expect(paid()).toEqual([]);
  expect(readdirSync(box.cwd).sort()).toEqual(["folder.wav", "taken.wav"]);
});

it("lists voices over pages, and speaks with one of the user's own", async () => {
  const { fake, box } = await audioSandbox();
  const { records } = await box.ok(["voices", "--language", "en-US"]);
  expect(records.map(({ voice }) => voice)).toEqual(["Kore", "Puck", "Charon", "voice_mine"]);
  expect(fake.requests[1].query).toMatchObject({ language_code: "en-US", page_token: "2" });
  await box.ok(["speak", "Hi", "--voice", "voice_mine", "--out", "a.wav"]);
});
