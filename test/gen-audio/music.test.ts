import { expect, it } from "vitest";
import { jpeg } from "../support/gemini/images.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { audioSandbox, completed, speechModel, transcript, wavOf } from "./service.ts";

const WAV = wavOf([1, 2, 3]);
const SONG = completed([
  { type: "text", text: "[Verse]\nSalt and wind" },
  { type: "audio", mime_type: "audio/mpeg", data: WAV.toString("base64") },
]);

it("names the audio by its bytes, and saves the lyrics beside it", async () => {
  const { box, paid } = await audioSandbox([SONG]);
  const { record } = await box.ok(["music", "a shanty", "--out", "sea.mp3"]);
  expect(paid()[0].json).toEqual({ model: "lyria-3.5", input: "a shanty" });
  expect(record).toMatchObject({
    path: "sea.wav",
    mimeType: "audio/wav",
    cost: 0.08,
    lyricsPath: "sea.lyrics.txt",
  });
  expect([box.read("sea.wav", null), box.read("sea.lyrics.txt")]).toEqual([WAV, "[Verse]\nSalt and wind\n"]);
});

it("takes images, and names files after the prompt without replacing any", async () => {
  const { box, paid } = await audioSandbox([SONG]);
  box.write("photo.jpg", jpeg());
  const make = async () => (await box.ok(["music", "A shanty!", "--image", "photo.jpg"])).record;
  expect((await make()).path).toBe("a-shanty.wav");
  expect(await make()).toMatchObject({ path: "a-shanty-2.wav", lyricsPath: "a-shanty-2.lyrics.txt" });
  expect(paid()[0].json.input).toMatchObject([
    { text: "A shanty!" },
    { type: "image", mime_type: "image/jpeg" },
  ]);
});

it("refuses bad input unpaid, and exits 7 for a refusal", async () => {
  const { box, paid } = await audioSandbox([
    { status: "failed", errors: [{ code: "recitation", message: "Too close." }] },
  ]);
  box.write("taken.mp3", "mine");
  expect((await box.run(["music", "x", "--out", "taken.mp3"])).code).toBe(5);
  expect((await box.run(["music", "x", "--image", "taken.mp3"])).code).toBe(2);
  expect((await box.run(["music", "x", "--max-cost", "0.05"])).code).toBe(9);
  expect(paid()).toEqual([]);
  const { code, error } = await box.run(["music", "x"]);
  expect([code, error.reason]).toEqual([7, "RECITATION"]);
});

it("runs every example in SKILL.md", async () => {
  const { box } = await audioSandbox([
    (request, response) => {
      if (request.json.model.endsWith("tts")) return speechModel(request, response);
      return request.json.model.startsWith("lyria") ? SONG : transcript("Hi.", [["Hi", 0, 1, "a"]]);
    },
  ]);
  box.write("script.txt", "Ann: Hi.\nBob: Ho.\nCy: Hey.");
  box.write("meeting.wav", WAV);
  for (const line of skillExamples("gen-audio")) {
    const { code, stderr } = await runExample(box, "gen-audio", line);
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
});
