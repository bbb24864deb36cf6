import { expect, it } from "vitest";
import { failing } from "../support/gemini/fake.ts";
import { imagePart, png, replyOf } from "../support/gemini/images.ts";
import { studio } from "./setup.ts";

const CUT = { finishReason: "CONTINUATION", continuationToken: "t1" };
const sketch = replyOf([imagePart(png(1, 1), { thought: true })], CUT);

it("follows a continuation token to the final image", async () => {
  const { box, fake, files } = await studio([sketch, replyOf()]);
  expect((await box.ok(["generate", "A fox"])).record).toMatchObject({ width: 3, height: 2 });
  expect(fake.requests[1].json).toEqual({ ...fake.requests[0].json, continuationToken: "t1" });
  expect(files()).toEqual(["a-fox.png"]);
});

it("keeps the sketch where the next request fails", async () => {
  const { box } = await studio([sketch, failing(400, "INVALID_ARGUMENT")]);
  expect((await box.ok(["generate", "A fox"])).record).toMatchObject({ width: 1, draft: true });
});

it("keeps sound and a long text that came in place of an image", async () => {
  const text = "word ".repeat(1000).trim();
  const { box, files } = await studio([
    replyOf([{ text }, { inlineData: { mimeType: "audio/pcm", data: "AQI=" } }]),
  ]);
  expect((await box.run(["generate", "A fox"])).error).toMatchObject({ code: "NO_IMAGE", remarks: text });
  expect(files()).toEqual(["a-fox-media.wav"]);
});

it("merges --extra-body into what the SDK sends", async () => {
  const { box, fake } = await studio();
  await box.ok([
    "generate",
    "A fox",
    "--size",
    "2K",
    "--extra-body",
    '{"generationConfig":{"imageConfig":{"new":1}}}',
  ]);
  expect(fake.requests[0].json.generationConfig.imageConfig).toEqual({ imageSize: "2K", new: 1 });
});

it("goes on from a stored interaction, and prints the id of the new one", async () => {
  const { box, fake } = await studio();
  const image = { type: "image", mime_type: "image/png", data: png().toString("base64") };
  fake.on("GET interactions/v1_job", { id: "v1_job", agent: "deep-research", status: "completed" });
  fake.on("POST interactions", {
    ...{ id: "v1_chart", status: "completed" },
    steps: [{ type: "model_output", content: [{ type: "text", text: "Here." }, image] }],
  });
  const { record } = await box.ok(["generate", "A chart", "--previous", "v1_job"]);
  expect(record).toMatchObject({ path: "a-chart.png", id: "v1_chart", remarks: "Here." });
  expect(fake.requests[1].json.previous_interaction_id).toBe("v1_job");
  const readOnly = await box.run(["generate", "A chart", "--previous", "v1_job"], {
    env: { QUIVER_READ_ONLY: "1" },
  });
  expect([readOnly.code, fake.requests.length]).toEqual([9, 2]);
});
