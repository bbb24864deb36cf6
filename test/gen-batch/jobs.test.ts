import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { failing } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { batchSandbox, echo, jsonl, prompts } from "./fake-batches.ts";

const QUICKLY = ["--poll", "10ms"];

describe("wait", () => {
  it("outlasts an outage, and prints the job once it ends", async () => {
    const { box, fake, finish, handlers, submit } = await batchSandbox();
    await submit(prompts(2), "--name", "May tickets");
    const ended = (request, response) => finish() && handlers.get(request, response);
    fake.on("GET batches/{id}", handlers.get, ...Array(7).fill(failing(503, "UNAVAILABLE")), ended);
    const { record, notices } = await box.ok(["wait", "job1", ...QUICKLY]);
    expect(record).toMatchObject({
      status: "succeeded",
      name: "May tickets",
      rows: 2,
      succeeded: 2,
      failed: 0,
    });
    expect(notices).toEqual([expect.stringContaining("the wait goes on")]);
  });

  it("leaves the job running when time runs out, and on Ctrl-C", async () => {
    const { box, jobs, submit } = await batchSandbox();
    await submit(prompts(1));
    expect(await box.run(["wait", "job1", "--timeout", "50ms"])).toMatchObject({
      code: 6,
      error: { code: "STILL_RUNNING" },
    });
    const waiting = box.start(["wait", "job1"]);
    await until(() => waiting.soFar().stderr.includes("pending"));
    waiting.child.kill("SIGINT");
    expect(await waiting.done).toMatchObject({
      code: 130,
      error: { hint: expect.stringContaining("wait job1") },
    });
    expect(jobs[0].state).toBe("PENDING");
  });

  it.each(["FAILED", "EXPIRED", "CANCELLED"])(
    "exits 1 with the cause for a job that is %s",
    async (state) => {
      const { box, jobs, submit } = await batchSandbox();
      await submit(prompts(1));
      Object.assign(jobs[0], { state, error: { code: 13, message: "No capacity." } });
      const { code, error } = await box.run(["wait", "job1"]);
      expect([code, error.code, error.message]).toEqual([
        1,
        `BATCH_${state}`,
        expect.stringContaining("No capacity."),
      ]);
    },
  );
});

it("lists every page of jobs", async () => {
  const { box, submit } = await batchSandbox();
  expect((await box.ok(["list"])).stdout).toBe("");
  for (const count of [1, 2, 3]) await submit(prompts(count));
  expect((await box.ok(["list"])).records.map(({ id }) => id)).toEqual(["job3", "job2", "job1"]);
});

it("deletes a job and its kept rows only once it has ended", async () => {
  const { box, submit } = await batchSandbox();
  await submit(prompts(1));
  expect((await box.run(["delete", "job1"])).code).toBe(5);
  for (const _ of [1, 2]) expect((await box.ok(["cancel", "job1"])).record.status).toBe("cancelled");
  expect((await box.ok(["delete", "job1", "--dry-run"])).record.method).toBe("DELETE");
  expect((await box.ok(["delete", "job1"])).record).toEqual({ id: "job1", deleted: true });
  expect(readdirSync(join(box.stateDir, "batch-rows-1"))).toEqual([]);
  expect((await box.run(["delete", "job1"])).code).toBe(4);
});

it("refuses an id that would change the request's path", async () => {
  const { box, fake } = await batchSandbox();
  for (const id of ["../files/x", "a?b", ".."]) expect((await box.run(["delete", id])).code).toBe(2);
  expect(fake.requests).toEqual([]);
});

it("runs every example in SKILL.md", async () => {
  const { box, jobs, finish } = await batchSandbox();
  box.write("reviews.csv", "id,text\n7,Good\n8,Bad\n");
  box.write("prompts.jsonl", jsonl(prompts(2)));
  box.write("answer.schema.json", { type: "object" });
  for (const line of skillExamples("gen-batch")) {
    if (line.includes(" wait ")) finish((row) => (row.key === "7" ? echo(row) : { error: { code: 13 } }));
    const { code, stderr } = await runExample(box, "gen-batch", line);
    expect(code, `${line}\n${stderr}`).toBe(line.startsWith("gen-batch results") ? 8 : 0);
  }
  expect(jobs.map(({ rows }) => rows.length)).toEqual([2, 1, 2, 2]);
});

it("submits no batch that would pass the daily token cap", async () => {
  const { box, creates, submit } = await batchSandbox();
  const cap = (tokens) =>
    box.ok(["set", "--model", "m", "--daily-tokens", tokens], { executable: "gen-quota" });
  await cap("20");
  const { code, error } = await submit(prompts(30), "--model", "m");
  expect([code, error.code, creates()]).toEqual([9, "DAILY_TOKEN_CAP", []]);
  await cap("2000");
  expect((await submit(prompts(30), "--model", "m")).record.id).toBe("job1");
});

it("takes the generation flags of gen-text, and a schema in any of its forms", async () => {
  const { jobs, submit } = await batchSandbox();
  const flags = [
    "--thinking",
    "low",
    "--seed",
    "7",
    "--safety",
    "hate-speech=off",
    "--schema",
    '{"type":"string"}',
  ];
  await submit(prompts(1), ...flags);
  expect(jobs[0].rows[0].request).toMatchObject({
    generationConfig: {
      thinkingConfig: { thinkingLevel: "LOW" },
      seed: 7,
      responseSchema: { type: "STRING" },
    },
    safetySettings: [{ category: "HARM_CATEGORY_HATE_SPEECH", threshold: "OFF" }],
  });
});

it("refuses an empty --system, which Google would refuse in every row", async () => {
  const { creates, submit } = await batchSandbox();
  expect([(await submit(prompts(1), "--system", "")).code, creates()]).toEqual([2, []]);
});

it("names the fields of a prompt row that it does not send", async () => {
  const { submit } = await batchSandbox();
  const { notices } = await submit([{ ID: "a", Prompt: "a fox", aspect: "16:9", model: "pro" }], "--dry-run");
  expect(notices).toEqual([expect.stringContaining("not sent: aspect, model.")]);
});

it("does not hand back a job that is still shown as running after its cancel", async () => {
  const { box, fake, submit } = await batchSandbox();
  await submit(prompts(1));
  fake.on("POST batches/{id}:cancel", {});
  expect((await box.ok(["cancel", "job1"])).record.status).toBe("pending");
  expect((await submit(prompts(1))).record).toMatchObject({ id: "job2", reused: false });
});

it("prints the same dry run for the same rows", async () => {
  const { submit } = await batchSandbox();
  const dryRun = async () => (await submit(prompts(2), "--dry-run")).record;
  expect(await dryRun()).toEqual(await dryRun());
});
