import { GoogleGenAI } from "@google/genai";
import { expect, it } from "vitest";
import { API_KEY } from "../support/gemini/fake.ts";
import { jpeg, png } from "../support/gemini/images.ts";
import { replyJson } from "../support/loopback.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { CREATE, GENERATE, inline, mp4, output, VIDEO, videoSandbox } from "./fake-video.ts";

const MODEL = "gemini-omni-1.2-flash";
const block = (type, mime_type, bytes) => ({ type, mime_type, data: bytes.toString("base64") });
const text = (words) => ({ type: "text", text: words });

it("tells the estimate, and saves the video with its length and cost", async () => {
  const { box, files } = await videoSandbox();
  const { record, notices } = await box.ok(GENERATE);
  expect(notices[0]).toMatch(/^Estimated cost: 0\.5[67]\d*, for 8 s at 720p/);
  expect(record).toMatchObject({
    id: "v1_job1",
    path: "fox.mp4",
    mimeType: "video/mp4",
    bytes: VIDEO.length,
  });
  expect(record).toMatchObject({ seconds: 8, width: 1280, height: 720, model: MODEL, cost: 0.556182 });
  expect([box.read("fox.mp4", null).equals(VIDEO), files()]).toEqual([true, ["fox.mp4"]]);
  expect((await box.ok(["list"])).record).toMatchObject({
    status: "completed",
    prompt: "A fox in snow",
    cost: 0.556182,
  });
});

it("sends each kind of request as Google's SDK does", async () => {
  const { box, fake } = await videoSandbox();
  for (const [name, bytes] of [
    ["a.png", png()],
    ["b.png", jpeg()],
    ["clip.mp4", VIDEO],
  ])
    box.write(name, bytes);
  const [a, b, clip] = [
    block("image", "image/png", png()),
    block("image", "image/jpeg", jpeg()),
    block("video", "video/mp4", VIDEO),
  ];
  const task = (name) => ({ generation_config: { video_config: { task: name } } });
  const previous = { previous_interaction_id: "v1_job1" };
  const cases = [
    [
      "generate Fox --aspect 9:16 --resolution 4K --duration 15",
      [text("Fox")],
      { aspect_ratio: "9:16", resolution: "4k", duration: "15s" },
    ],
    [
      "generate Fox --first a.png --last b.png",
      [a, b, text("Use Image1 as the first frame and Image2 as the last frame. Fox")],
      { duration: "8s" },
      task("image_to_video"),
    ],
    [
      "generate Fox --ref a.png --ref b.png",
      [a, b, text("Use Image1, Image2 for reference, not as a frame. Fox")],
      { duration: "8s" },
      task("reference_to_video"),
    ],
    ["edit v1_job1 Night", [text("Night")], { resolution: "4k" }, previous],
    [
      "extend v1_job1 Runs --duration 3s",
      [text("Extend this video. Runs")],
      { resolution: "4k", duration: "3s" },
      previous,
    ],
    ["edit clip.mp4 Night", [clip, text("Night")], {}, task("edit")],
    ["extend clip.mp4 Runs", [clip, text("Extend this video. Runs")], { duration: "8s" }, task("extend")],
  ];
  const sdk = new GoogleGenAI({ apiKey: API_KEY, httpOptions: { baseUrl: fake.url, apiVersion: "v1beta" } });
  for (const [line, input, format, rest] of cases) {
    await box.ok(line.split(" "));
    const response_format = { type: "video", delivery: "uri", resolution: "720p", ...format };
    await sdk.interactions.create(
      { model: MODEL, input, response_format, background: true, store: true, ...rest },
      { maxRetries: 0 },
    );
    const [ours, theirs] = fake.requests.filter(({ method }) => method === "POST").slice(-2);
    expect([ours.url, ours.json], line).toEqual([theirs.url, theirs.json]);
  }
});

it("refuses bad input before any request", async () => {
  const { box, fake } = await videoSandbox();
  box.write("a.png", png());
  box.write("page.png", "<html>");
  box.write("taken.mp4", VIDEO);
  const cases = [
    ["generate x --out taken.mp4", 5, "taken.mp4 already exists"],
    ["generate x --out taken", 5, "taken.mp4 already exists"],
    ["generate x --out a.png/x.mp4", 2, "cannot write"],
    ["generate x --out -", 2, "standard output"],
    ["generate x --out x.mp4 --detach", 2, "saves nothing"],
    ["generate x --duration 16", 2, "from 3 to 15"],
    ["generate x --duration 4.5s", 2, "whole number"],
    ["generate x --aspect 1:1", 2, "choices"],
    ["generate x --first page.png", 2, "page.png is not a PNG"],
    ["generate x --last a.png", 2, "needs --first"],
    ["generate x --first a.png --ref a.png", 2, "does not go with"],
    [`generate x${" --ref a.png".repeat(7)}`, 2, "limit is 6"],
    ["generate x --bucket gs://films", 2, "--bucket"],
    ["generate \t", 2, "prompt is empty"],
    ["edit a.png x", 2, "not a video"],
    ["extend absent.mp4 x", 2, "no file"],
    [`edit ${"long.".repeat(99)}mp4 x`, 2, "no file"],
    ["generate x --max-cost 0.5", 9, "0.5"],
  ];
  for (const [line, exit, words] of cases) {
    const { code, error } = await box.run(line.split(" "));
    expect([code, error?.message], line).toEqual([exit, expect.stringContaining(words)]);
  }
  expect(fake.requests).toEqual([]);
});

it("estimates by length and resolution in a dry run", async () => {
  const { box, fake } = await videoSandbox();
  box.write("clip.mp4", mp4({ seconds: 5 }));
  const estimate = async (line) => (await box.ok([...line.split(" "), "--dry-run"])).record.estimatedCost;
  // $0.0695 for a second made at 720p, $0.0087 for one read, and $0.009 of thinking.
  expect(await estimate("generate x --duration 10 --resolution 4k")).toBeCloseTo(2.094, 2);
  expect(await estimate("edit clip.mp4 x")).toBeCloseTo(0.4, 2);
  expect(fake.requests).toEqual([]);
});

it("holds a running job's estimate against the daily cap", async () => {
  const { box, creates } = await videoSandbox({ hold: true });
  await box.ok(["set", "--daily-spend", "1"], { executable: "gen-quota" });
  expect((await box.ok(["generate", "One", "--detach"])).record.estimatedCost).toBeCloseTo(0.565, 2);
  expect((await box.run(["generate", "Two", "--detach"])).code).toBe(9);
  expect((await box.ok(["generate", "One", "--detach"])).record.reused).toBe(true);
  expect(creates()).toHaveLength(1);
});

it.each([
  [
    "a safety code",
    { status: "failed", steps: [], errors: [{ code: "safety", message: "It shows a minor" }] },
    "a minor",
  ],
  [
    "a general code",
    {
      status: "failed",
      steps: [],
      errors: [{ code: "invalid_request", message: "Output blocked: a celebrity" }],
    },
    "a celebrity",
  ],
  ["words in place of a video", output(text("I cannot film real people.")), "real people"],
])("exits 7 with the reason for %s", async (_what, ending, reason) => {
  const { box, files } = await videoSandbox({ ending });
  const { code, error } = await box.run(GENERATE);
  expect([code, error.message, files()]).toEqual([7, expect.stringContaining(reason), []]);
});

it("exits 7 where the create itself is refused, and keeps no job", async () => {
  const { box, fake } = await videoSandbox();
  const refusal = { code: "invalid_request", message: "Input blocked: real people" };
  fake.on(CREATE, (_request, response) => replyJson(response, { error: refusal }, 400));
  const { code, error } = await box.run(GENERATE);
  expect([code, error.message]).toEqual([7, expect.stringContaining("real people")]);
  expect((await box.ok(["list"])).stdout).toBe("");
});

it("takes the video inline on Vertex AI, under the extension of its bytes", async () => {
  const { box, creates } = await videoSandbox({ vertex: true, ending: inline() });
  const { record, notices } = await box.ok(["generate", "Fox", "--out", "fox.webm"]);
  expect([record.path, creates()[0].response_format.delivery]).toEqual(["fox.mp4", "inline"]);
  expect([box.read("fox.mp4", null).equals(VIDEO), notices.at(-1)]).toEqual([
    true,
    expect.stringContaining("not fox.webm"),
  ]);
});

it("runs the examples of its SKILL.md", async () => {
  const { box, files } = await videoSandbox();
  for (const name of ["bud", "rose", "hero"]) box.write(`${name}.png`, png());
  for (const line of skillExamples("gen-video")) {
    const { code, stderr } = await runExample(box, "gen-video", line);
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
  expect(files()).toEqual(expect.arrayContaining(["copies", "longer.mp4", "night.mp4", "waves.mp4"]));
});
