import { expect, it } from "vitest";
import { gate } from "../support/gemini/gate.ts";
import { GENERATE, imageModel, imagePart, png, replyOf } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import { studio } from "./setup.ts";

const PARTS = [
  imagePart(png(1, 1), { thought: true }),
  { text: "Here.", thoughtSignature: "dGV4dA==" },
  imagePart(png(2, 2), { thoughtSignature: "aW1hZ2U=", aFieldOfNextYear: { kept: true } }),
];
const turn = (prompt, ...flags) => ["generate", prompt, "--session", "fox", ...flags];
const said = (text) => ({ role: "user", parts: [{ text }] });
const answered = { role: "model", parts: PARTS };

it("sends every part and signature back as it came, with the earlier settings", async () => {
  const { fake, box } = await studio([imageModel(replyOf(PARTS))]);
  await box.ok(turn("a fox", "--model", "pro", "--aspect", "3:2", "--size", "2K"));
  await box.ok(turn("at night", "--size", "4K"));
  const { json, params } = fake.requests[1];
  expect(json.contents).toEqual([said("a fox"), answered, said("at night")]);
  expect([params.model, json.generationConfig.imageConfig]).toEqual([
    "pro",
    { aspectRatio: "3:2", imageSize: "4K" },
  ]);
});

it("leaves a failed turn out of the history", async () => {
  const { box } = await studio([replyOf(PARTS), replyOf([], { finishReason: "IMAGE_SAFETY" })]);
  await box.ok(turn("a fox"));
  expect((await box.run(turn("blocked"))).code).toBe(7);
  expect((await box.ok(["sessions", "show", "fox"])).record.turns).toEqual([{ prompt: "a fox" }]);
});

it("makes a second run wait, so that it builds on the first", async () => {
  const held = gate(replyOf(PARTS));
  const { fake, box } = await studio([held.handler]);
  const first = box.start(turn("one"));
  await until(held.held);
  expect((await box.run(turn("impatient", "--no-wait"))).error.code).toBe("SESSION_BUSY");
  const second = box.start(turn("two"));
  await until(() => second.soFar().stderr.includes("another run"));
  held.open();
  expect([(await first.done).code, (await second.done).code]).toEqual([0, 0]);
  expect(fake.requests[1].json.contents).toEqual([said("one"), answered, said("two")]);
});

it("is freed when its run is killed", async () => {
  const held = gate(replyOf(PARTS));
  const { fake, box } = await studio([held.handler]);
  const first = box.start(turn("one"));
  await until(held.held);
  first.child.kill("SIGKILL");
  await first.done;
  fake.on(GENERATE, replyOf(PARTS));
  await box.ok(turn("two", "--no-wait"));
  expect(fake.requests[1].json.contents).toEqual([said("two")]);
});

it.each([
  ['{"version":2,"data":{}}', "STATE_TOO_NEW"],
  ['{"version":1,"da', "SESSION_DAMAGED"],
])("refuses the session file %s before paying, and can still delete it", async (content, code) => {
  const { fake, box } = await studio();
  box.write("../home/.local/state/quiver/sessions/image/fox.json", content);
  expect([(await box.run(turn("x"))).error.code, fake.requests]).toEqual([code, []]);
  expect((await box.ok(["sessions", "list"])).record.name).toBe("fox");
  await box.ok(["sessions", "delete", "fox"]);
  expect((await box.run(["sessions", "show", "fox"])).code).toBe(4);
});
