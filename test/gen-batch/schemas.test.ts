import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { responseSchemaOf } from "../../src/gemini/batch/response-schema.ts";
import { batchSandbox, parseJsonl, prompts, replyOf } from "./fake-batches.ts";

const PET = {
  type: "object",
  properties: { kg: { type: "integer", multipleOf: 2 }, kind: { $ref: "#/$defs/kind" } },
  required: ["kg"],
  additionalProperties: false,
  $defs: { kind: { anyOf: [{ enum: ["cat", "dog"] }, { type: "null" }] } },
};
const saying =
  (texts) =>
  ({ key }) => ({ response: replyOf([{ text: texts[key] }]) });
const errorsOf = (box) => parseJsonl(box.read("r.jsonl")).map(({ error }) => error?.code);

it("sends a schema as responseSchema, and checks each reply against all of it, in a retry too", async () => {
  const { box, jobs, submit, finish } = await batchSandbox();
  await submit(prompts(4), "--schema", JSON.stringify({ name: "pet", strict: true, schema: PET }));
  expect(jobs[0].rows[0].request.generationConfig).toEqual({
    responseMimeType: "application/json",
    responseSchema: {
      type: "OBJECT",
      properties: {
        kg: { type: "INTEGER", description: "A multiple of 2." },
        kind: { type: "STRING", enum: ["cat", "dog"], nullable: true },
      },
      required: ["kg"],
      propertyOrdering: ["kg", "kind"],
    },
  });
  finish(saying({ k0: '{"kg":2,"kind":null}', k1: '{"kg":3}', k2: "Two kilos.", k3: '{"kg":2,"x":1}' }));
  const { code, error } = await box.run(["results", "job1", "--out", "r.jsonl"]);
  expect([code, error.causes, parseJsonl(box.read("r.jsonl"))[2].text]).toEqual([
    8,
    { SCHEMA_MISMATCH: 3 },
    "Two kilos.",
  ]);

  await box.ok(["submit", "r.failed.jsonl"]);
  expect(jobs[1].rows[0].request).toEqual(jobs[0].rows[1].request);
  finish(saying({ k1: '{"kg":4}', k2: '{"kg":4}', k3: '{"kg":2,"x":1}' }));
  await box.run(["results", "job2", "--out", "r.jsonl", "--force"]);
  expect(errorsOf(box)).toEqual([undefined, undefined, "SCHEMA_MISMATCH"]);
});

it("checks a raw row against its own schema, and says where one has no other form", async () => {
  const { box, submit, finish } = await batchSandbox();
  const row = (key, generationConfig) => ({ key, contents: [{ parts: [{ text: key }] }], generationConfig });
  const { notices } = await submit([
    row("list", { responseJsonSchema: { type: "array", items: { $ref: "#" } } }),
    row("word", { responseMimeType: "text/x.enum", responseSchema: { type: "STRING", enum: ["yes"] } }),
    row("count", { response_schema: { type: "INTEGER" } }),
  ]);
  expect(notices).toEqual([expect.stringContaining("responseJsonSchema")]);
  finish(saying({ list: "[[1]]", word: "yes", count: "1.5" }));
  await box.run(["results", "job1", "--out", "r.jsonl"]);
  expect(errorsOf(box)).toEqual(["SCHEMA_MISMATCH", undefined, "SCHEMA_MISMATCH"]);
});

it.each([
  [
    { type: ["string", "null"], const: "a" },
    { type: "STRING", enum: ["a"], nullable: true },
  ],
  [{ enum: [1, 2] }, { type: "INTEGER", description: "One of [1,2]." }],
  [{ oneOf: [{ type: "string" }, { type: "number" }] }, { anyOf: [{ type: "STRING" }, { type: "NUMBER" }] }],
  [
    { allOf: [{ properties: { a: { type: "boolean" } } }, { required: ["a"] }] },
    { type: "OBJECT", properties: { a: { type: "BOOLEAN" } }, required: ["a"], propertyOrdering: ["a"] },
  ],
  [{ type: "object", additionalProperties: { type: "number" } }, undefined],
  [
    { $ref: "#/$defs/a", $defs: { a: { type: "object", properties: { next: { $ref: "#/$defs/a" } } } } },
    undefined,
  ],
  [{ type: "array" }, undefined],
])("writes %j as Google's Schema, where it can be", (schema, expected) => {
  expect(responseSchemaOf(schema)).toEqual(expected);
});

it("has a row that stopped with a token go on from it", async () => {
  const { box, jobs, submit, finish } = await batchSandbox();
  await submit(prompts(1));
  const response = replyOf([{ text: "Once up" }], "CONTINUATION");
  response.candidates[0].continuationToken = "t1";
  finish(() => ({ response }));
  expect((await box.run(["results", "job1", "--out", "r.jsonl"])).error.hint).toContain("go on from it");
  await box.ok(["submit", "r.failed.jsonl"]);
  expect(jobs[1].rows[0].request.continuationToken).toBe("t1");
  finish(saying({ k0: "on." }));
  expect((await box.ok(["results", "job2"])).record).toMatchObject({ text: "on.", continues: true });
});

it("saves a row's speech, and does not count it as an empty reply", async () => {
  const { box, submit, finish } = await batchSandbox();
  await submit(prompts(1));
  finish(() => ({ response: replyOf([{ inlineData: { mimeType: "audio/L16;rate=24000", data: "AQI=" } }]) }));
  const { record } = await box.ok(["results", "job1", "--images", "media"]);
  expect(record.media).toEqual([{ path: "media/k0.wav", mimeType: "audio/wav" }]);
  expect([...readFileSync(`${box.cwd}/media/k0.wav`).subarray(44)]).toEqual([1, 2]);
});
