import { describe, expect, it } from "vitest";
import { batchSandbox, CREATE, prompts, replyOf } from "../gen-batch/fake-batches.ts";
import { researchSandbox } from "../gen-research/fake-research.ts";
import { interactionOf, ROUTES, textSandbox } from "../gen-text/service.ts";
import { dropping, failing } from "../support/gemini/fake.ts";
import { priceM, quota, spent } from "./support.ts";

describe("a batch", () => {
  /** Ten rows of up to 100 tokens each, at half of 1,000 a million. */
  async function capped() {
    const world = await batchSandbox();
    await quota(world.box, "set --model m --input-price 0 --output-price 1000");
    await quota(world.box, "set --daily-spend 0.8");
    const submit = (...flags) => world.submit(prompts(10), "--model", "m", "--max-tokens", "100", ...flags);
    return { ...world, submit };
  }

  it("is estimated first, counts while it runs, and then counts as it turned out", async () => {
    const { box, submit, finish, creates } = await capped();
    expect((await submit("--dry-run")).stdout).toContain('"estimatedCost":0.5');
    expect(await submit("--max-cost", "0.4")).toMatchObject({
      code: 9,
      error: { code: "MAX_COST", estimatedCost: 0.5 },
    });
    expect((await submit()).record.estimatedCost).toBe(0.5);
    expect((await submit()).record.reused).toBe(true);
    expect((await submit("--again")).error.code).toBe("DAILY_SPEND_CAP");
    expect([await spent(box), creates().length]).toEqual([0.5, 1]);
    finish();
    for (const _ of ["once", "twice"])
      expect((await box.ok(["results", "job1"])).records.map(({ cost }) => cost)).toEqual(
        Array(10).fill(0.001),
      );
    expect([await spent(box), (await box.ok(["status", "job1"])).record.cost]).toEqual([0.01, 0.01]);
  });

  it("frees its estimate when Google refuses it, and keeps it when no answer comes", async () => {
    const { box, fake, submit } = await capped();
    fake.on(CREATE, failing(400, "INVALID_ARGUMENT"), dropping);
    await submit();
    expect(await spent(box)).toBe(0);
    expect((await submit()).error.code).toBe("OUTCOME_UNKNOWN");
    expect(await spent(box)).toBe(0.5);
  });

  it("pays the long-context price only for the rows that are long", async () => {
    const { box, submit, jobs, finish } = await batchSandbox();
    await submit(prompts(3), "--model", "gemini-3.1-pro-preview");
    const sizes = [150_000, 150_000, 250_000];
    finish();
    for (const output of jobs[0].outputs)
      output.response = { ...replyOf([{ text: "x" }]), usageMetadata: { promptTokenCount: sizes.pop() } };
    // In a batch, 1.00 a million up to 200,000 tokens and 2.00 above.
    expect((await box.ok(["results", "job1"])).records.map(({ cost }) => cost).sort()).toEqual([
      0.15, 0.15, 0.5,
    ]);
    expect((await quota(box, "usage")).record.cost).toBe(0.8);
  });
});

it("holds a typical task's cost for research until it ends, and nothing for one that failed", async () => {
  const { box, finish, creates } = await researchSandbox();
  await quota(box, "set --daily-spend 3");
  const { estimatedCost } = (await box.ok(["start", "Tides?"])).record;
  // Google puts a typical task at one to three dollars.
  expect(estimatedCost).toBeGreaterThan(1);
  expect([(await box.run(["start", "Winds?"])).code, creates().length, await spent(box)]).toEqual([
    9,
    1,
    estimatedCost,
  ]);
  finish();
  // 900 tokens at 2.00 a million, and 100 at 12.00.
  expect((await box.ok(["wait", "v1_job1", "--format", "json"])).record.cost).toBe(0.003);
  await box.ok(["start", "Winds?"]);
  finish({ status: "failed", steps: [], usage: undefined });
  await box.run(["status", "v1_job2"]);
  expect(await spent(box)).toBe(0.003);
});

it("prices a background reply once, in the tier that served it", async () => {
  const { box, fake } = await textSandbox();
  await priceM(box);
  fake.on(ROUTES.interactions, { id: "v1_a", status: "in_progress" });
  fake.on("GET interactions/v1_a", { ...interactionOf("Hello.", "v1_a"), service_tier: "flex" });
  const { record } = await box.ok([
    "ask",
    "Hi",
    "--model",
    "m",
    "--background",
    "--tier",
    "flex",
    "--format",
    "json",
  ]);
  const again = await box.ok(["interactions", "wait", "v1_a", "--format", "json"]);
  expect([record.cost, again.record.cost, (await quota(box, "usage")).record.cost]).toEqual([
    0.015, 0.015, 0.015,
  ]);
  expect(fake.requests[0].json.service_tier).toBe("flex");
});
