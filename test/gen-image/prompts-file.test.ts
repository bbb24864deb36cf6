import { expect, it } from "vitest";
import { rateLimited } from "../support/gemini/fake.ts";
import { gate } from "../support/gemini/gate.ts";
import { GENERATE, imagePart, jpeg, png, replyOf } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import { MODEL, promptOf, studio } from "./setup.ts";

const FROM = ["generate", "--from", "p.jsonl", "--out", "art"];
const lines = (...rows) => rows.map((row) => JSON.stringify(row)).join("\n");

it("gives each row the flags, unless it has its own settings", async () => {
  const { fake, box, files } = await studio();
  box.write("style.png", png());
  box.write(
    "p.jsonl",
    lines(
      { prompt: "a", out: "a.png", aspect: null },
      { Prompt: "b", key: "b", aspect: "1:1", size: 512, ref: "style.png", count: "2", model: "pro" },
    ),
  );
  await box.ok([...FROM, "--aspect", "16:9"]);
  const sent = fake.requests.map((request) => [
    promptOf(request),
    request.params.model,
    request.json.generationConfig.imageConfig,
    request.json.contents[0].parts.length,
  ]);
  const b = ["b", "pro", { aspectRatio: "1:1", imageSize: "512" }, 2];
  expect(sent.sort()).toEqual([["a", MODEL, { aspectRatio: "16:9" }, 1], b, b]);
  expect(files("art")).toEqual(["a.png", "b-1.png", "b-2.png"]);
});

it("makes only what is missing on a rerun, though rows have moved and extensions changed", async () => {
  const blockB = (request) =>
    promptOf(request) === "b" ? replyOf([], { finishReason: "IMAGE_SAFETY" }) : replyOf([imagePart(jpeg())]);
  const { fake, box, files } = await studio([blockB]);
  box.write("p.jsonl", lines("a", "b", "a", { prompt: "c", out: "c.png" }));
  const first = await box.run(FROM);
  expect([first.code, first.error.done, first.error.failed]).toEqual([8, 3, 1]);
  expect(first.records.filter(({ error }) => error)).toMatchObject([{ line: 2, error: { code: "BLOCKED" } }]);

  fake.on(GENERATE, replyOf());
  box.write("p.jsonl", lines("new", { prompt: "c", out: "c.png" }, "a", "a", "b"));
  const second = await box.ok(FROM);
  expect(fake.requests.slice(4).map(promptOf).sort()).toEqual(["b", "new"]);
  expect(second.records.filter(({ skipped }) => skipped).map(({ line }) => line)).toEqual([2, 3, 4]);
  await box.ok(FROM);
  expect([fake.requests.length, files("art").length]).toEqual([6, 5]);
});

it("stops at a failure that would meet every row", async () => {
  const { fake, box, quota } = await studio([
    replyOf(),
    rateLimited({ quotaId: "RequestsPerDay", limit: 1 }),
  ]);
  await quota("set", "--model", MODEL, "--concurrency", "1");
  box.write("p.jsonl", lines("a", "b", "c", "d"));
  const { code, error } = await box.run(FROM);
  expect([code, fake.requests.length, error]).toMatchObject([8, 2, { done: 1, failed: 1, notStarted: 2 }]);
});

it("runs four at a time, and lets no second run pay for the same rows, though one was added", async () => {
  const held = gate(replyOf());
  const { fake, box } = await studio([held.handler]);
  box.write("p.jsonl", lines(..."abcdefg"));
  const first = box.start(FROM);
  await until(() => held.held() === 4);
  expect((await box.run(FROM)).error.code).toBe("ALREADY_RUNNING");
  box.write("p.jsonl", lines(..."abcdefgh"));
  expect((await box.run([...FROM, "--no-wait"])).error.code).toBe("ALREADY_RUNNING");
  held.open();
  expect([(await first.done).records.length, held.most, fake.requests.length]).toEqual([7, 4, 7]);
});

it("saves the calls under way when its reader goes away", async () => {
  const held = gate(replyOf());
  const { fake, box, files } = await studio([held.handler]);
  box.write("p.jsonl", lines(..."abcdefg"));
  const run = box.start(FROM);
  await until(() => held.held() === 4);
  run.child.stdout.destroy();
  held.releaseOne();
  await until(() => files("art").some((name) => name.endsWith(".png")));
  held.open();
  await run.done;
  expect([files("art").length, fake.requests.length]).toEqual([4, 4]);
});

it("reads a file as Windows saves it, and counts it in a dry run", async () => {
  const { box } = await studio();
  box.write("p.jsonl", Buffer.from('\ufeff{"prompt":"räv"}\r\n\r\n"uggla"\r\n', "utf16le"));
  const { record, notices } = await box.ok([...FROM, "--dry-run"]);
  expect([promptOf({ json: record.body }), notices]).toEqual([
    "räv",
    ["2 images would be made, and 0 are done."],
  ]);
});

it.each([
  ['{"prompt":"b",}', "line 2, column 15"],
  ['{"prompt":"b","aspcet":"1:1"}', 'line 2: unknown key "aspcet"'],
  ['{"prompt":"b","size":"3K"}', "line 2: size"],
  ['{"out":"b.png"}', "line 2: prompt: is missing"],
  ['{"prompt":"b","ref":"gone.png"}', "line 2: cannot read gone.png"],
  ['{"prompt":"b","out":"A.jpg"}', "already the name for line 1"],
])("pays for no row where another is %s", async (row, message) => {
  const { fake, box } = await studio();
  box.write("p.jsonl", `{"prompt":"a","out":"a.png"}\n${row}`);
  const { code, error } = await box.run(FROM);
  expect([code, error.message, fake.requests]).toEqual([2, expect.stringContaining(message), []]);
});

it.each([
  ["CSV", "ID;Prompt;Search\r\n7;a fox, red;TRUE\r\n8;an owl;\r\n"],
  ["a JSON array", '[{"id":7,"prompt":"a fox, red","search":true},\n{"id":8,"prompt":"an owl"}]'],
])("reads %s, as gen-batch does", async (_form, stdin) => {
  const { fake, box, files } = await studio();
  await box.ok(["generate", "--from", "-", "--out", "art"], { stdin });
  expect(fake.requests.map((request) => [promptOf(request), request.json.tools]).sort()).toEqual([
    ["a fox, red", [{ googleSearch: {} }]],
    ["an owl", undefined],
  ]);
  expect(files("art")).toEqual(["7.png", "8.png"]);
});

it("takes a quoted first line on standard input for a prompt, not a header", async () => {
  const { fake, box } = await studio();
  await box.ok(["generate", "--from", "-"], { stdin: lines("a fox", "an owl") });
  expect(fake.requests.map(promptOf).sort()).toEqual(["a fox", "an owl"]);
});
