import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { API_KEY, failing, rateLimited } from "../support/gemini/fake.ts";
import { gate } from "../support/gemini/gate.ts";
import { GENERATE, replyOf } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import { MODEL, studio } from "./setup.ts";

const DRAW = ["generate", "a fox"];

it("lets exactly 5 of 20 simultaneous processes through with --rpm 5", async () => {
  const { fake, box, quota } = await studio();
  await quota("set", "--model", MODEL, "--rpm", "5", "--concurrency", "20");
  const results = await Promise.all(Array.from({ length: 20 }, () => box.run([...DRAW, "--no-wait"])));
  expect(fake.requests).toHaveLength(5);
  expect(results.map(({ code }) => code).sort()).toEqual([...Array(5).fill(0), ...Array(15).fill(6)]);
  for (const { error } of results.filter(({ code }) => code === 6))
    expect(error.retryAfterSeconds).toBeGreaterThan(0);
});

it("never has 5 calls at the server at once", async () => {
  const held = gate(replyOf());
  const { fake, box } = await studio([held.handler]);
  const runs = Array.from({ length: 10 }, () => box.start(DRAW));
  await until(() => runs.filter((run) => run.soFar().stderr.includes("4 calls at once")).length >= 6);
  for (let arrived = 4; arrived < 10; arrived++) {
    await until(() => fake.requests.length >= arrived);
    held.releaseOne();
  }
  await until(() => fake.requests.length === 10);
  held.open();
  expect((await Promise.all(runs.map(({ done }) => done))).map(({ code }) => code)).toEqual(
    Array(10).fill(0),
  );
  expect(held.most).toBe(4);
});

it("frees the permit of a killed process", async () => {
  const held = gate(replyOf());
  const { fake, box, quota } = await studio([held.handler]);
  await quota("set", "--model", MODEL, "--concurrency", "1");
  const first = box.start(DRAW);
  await until(held.held);
  expect((await quota("status")).record).toMatchObject({ ready: false, reason: "concurrency", inFlight: 1 });
  expect((await box.run([...DRAW, "--no-wait"])).code).toBe(6);
  first.child.kill("SIGKILL");
  await first.done;
  fake.on(GENERATE, replyOf());
  await box.ok([...DRAW, "--no-wait"]);
  expect((await quota("usage", "--by", "status")).records.map(({ status }) => status)).toEqual([
    "OK",
    "ABANDONED",
  ]);
});

it("pauses other processes after one's 429, until a reset", async () => {
  const { fake, box, quota } = await studio([
    rateLimited({ quotaId: "RequestsPerMinute", limit: 7, retryDelay: "600s" }),
    replyOf(),
  ]);
  await box.run(DRAW);
  expect([(await box.run(DRAW)).error.code, fake.requests.length]).toEqual(["RATE_LIMITED", 1]);
  expect((await quota("status")).record).toMatchObject({
    reason: "paused",
    concurrency: 2,
    learned: { rpm: 7 },
  });
  await quota("reset", "--learned");
  await box.ok(DRAW);
});

it("opens the breaker on errors that five processes met", async () => {
  const { fake, box, quota } = await studio([failing(500, "INTERNAL")]);
  for (let run = 0; run < 6; run++) await box.run([...DRAW, "--no-wait"]);
  expect([fake.requests.length, (await quota("status")).record.reason]).toEqual([5, "breaker"]);
});

it("lets a waiting call go as soon as its limit is raised", async () => {
  const { box, quota } = await studio();
  await quota("set", "--model", MODEL, "--ipm", "1");
  await box.ok(DRAW);
  const waiting = box.start(DRAW);
  await until(() => waiting.soFar().stderr.includes("1 images a minute"));
  await quota("set", "--model", MODEL, "--ipm", "none");
  expect((await waiting.done).code).toBe(0);
});

it("exits 9 at the daily token cap, and does not fall back round it", async () => {
  const { fake, box, quota } = await studio();
  await quota("set", "--model", MODEL, "--daily-tokens", "1000");
  await box.ok(DRAW);
  const { code, error } = await box.run([...DRAW, "--fallback-model", "other"]);
  expect([code, error.code, fake.requests.length]).toEqual([9, "DAILY_TOKEN_CAP", 1]);
});

it("keeps neither the prompt nor the key in its state", async () => {
  const { box } = await studio();
  await box.ok(["generate", "a confidential otter"]);
  const files = readdirSync(box.stateDir, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const state = files.map((file) => readFileSync(join(file.parentPath, file.name), "latin1")).join();
  expect(state).toContain(MODEL);
  expect(state).not.toMatch(new RegExp(`otter|${API_KEY}`));
});

it("goes on where no state can be kept, but not past a store that it cannot read", async () => {
  const { fake, box } = await studio();
  const { notices } = await box.ok(DRAW, { env: { QUIVER_STATE_DIR: box.write("a-file", "") } });
  expect(notices).toEqual([expect.stringContaining("not shared or kept")]);
  box.write("../home/.local/state/quiver/gemini.db", "This is no database, and may once have held a cap.");
  expect([(await box.run(DRAW)).error.code, fake.requests.length]).toEqual(["STATE_UNAVAILABLE", 1]);
});
