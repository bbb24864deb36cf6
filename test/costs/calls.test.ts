import { describe, expect, it } from "vitest";
import { DONE, liveSandbox, said } from "../gen-live/fake-live.ts";
import {
  APIS,
  calling,
  interactionEvents,
  interactionOf,
  ROUTES,
  textSandbox,
  weather,
} from "../gen-text/service.ts";
import { failing, geminiSandbox, sse } from "../support/gemini/fake.ts";
import { GENERATE, replyOf } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import { followHint, priceM, quota, spent } from "./support.ts";

const ask = (...flags) => ["ask", "Hi", "--model", "m", ...flags];
const JSON_OUT = ["--format", "json"];
const hanging = () => {};

describe("a result's cost", () => {
  it("is built in, the user's where there is one, and else null", async () => {
    const { box } = await textSandbox();
    // 10 tokens at 0.30 a million, and 5 at 2.50.
    const listed = await box.ok(["ask", "Hi", "--model", "gemini-3.5-flash-lite", ...JSON_OUT]);
    expect(listed.record.cost).toBe(0.0000155);
    expect((await box.ok(ask(...JSON_OUT))).record.cost).toBeNull();
    expect((await quota(box, "usage --by day")).record).toMatchObject({ cost: 0.0000155, unpricedCalls: 1 });
    await priceM(box);
    expect((await box.ok(ask("--out", "answer.md"))).record.cost).toBe(0.03);
    expect(await box.ok(ask())).toMatchObject({ stdout: "Hello.\n", notices: ["Estimated cost: 0.03"] });
    expect(await quota(box, "usage --by day")).toMatchObject({
      record: { cost: 0.0900155, atOwnPrices: 0.09 },
      notices: [expect.stringContaining("--exchange-rate")],
    });
    await quota(box, "set --exchange-rate 2");
    expect(await quota(box, "usage --by day")).toMatchObject({ record: { cost: 0.090031 }, notices: [] });
  });

  it("includes the searches of a streamed reply", async () => {
    const [created, ...rest] = interactionEvents("Found.");
    const step = { type: "google_search_call", id: "s", arguments: { queries: ["a", "b"] } };
    const { box } = await textSandbox([
      sse([created, { event_type: "step.start", index: 9, step }, ...rest]),
    ]);
    await priceM(box);
    expect((await box.ok(ask("--search", ...JSON_OUT))).record.cost).toBe(0.058);
  });

  it("is a notice for vectors, which need only an input price", async () => {
    const { box, fake } = await textSandbox();
    fake.on("POST models/{model}:batchEmbedContents", {
      embeddings: [{ values: [1] }],
      usageMetadata: { promptTokenCount: 50 },
    });
    expect(await box.ok(["embed", "Hi", "--max-cost", "1"])).toMatchObject({
      stdout: '{"$vector":[1]}\n',
      notices: ["Estimated cost: 0.00001"],
    });
  });

  it("tells when a cache pays, and holds its storage against the caps", async () => {
    const { box, fake } = await textSandbox();
    const expireTime = new Date(Date.now() + 2 * 3600_000).toISOString();
    const cache = {
      name: "cachedContents/c",
      model: "models/gemini-3.1-pro-preview",
      expireTime,
      usageMetadata: { totalTokenCount: 100_000 },
    };
    fake
      .on("POST cachedContents", cache)
      .on("GET cachedContents/c", cache)
      .on("PATCH cachedContents/c", cache);
    await quota(box, "set --daily-spend 2");
    // By the million: 2.00 to fill, 4.50 an hour to keep, and 0.20 to use.
    const created = await box.ok([
      "cache",
      "create",
      "Text",
      "--ttl",
      "2h",
      "--model",
      "gemini-3.1-pro-preview",
    ]);
    expect(created.record).toMatchObject({
      cost: 1.1,
      storageCost: 0.9,
      savingPerUse: 0.18,
      breakEvenUses: 7,
    });
    expect(await spent(box)).toBe(1.1);
    expect((await box.run(["cache", "extend", "c", "--ttl", "5h"])).error.code).toBe("DAILY_SPEND_CAP");
    expect(fake.requests.map(({ method }) => method)).not.toContain("PATCH");
    expect((await box.ok(["cache", "extend", "c", "--ttl", "3h"])).record.cost).toBeCloseTo(0.45, 1);
  });
});

describe("--daily-spend", () => {
  it("holds across models, keys and executables, and its hint raises it", async () => {
    const { box, fake, asked } = await textSandbox();
    fake.on(GENERATE, replyOf());
    fake.accepted.keys.push("another-key");
    await priceM(box);
    await quota(box, "set --daily-spend 0.06");
    await box.ok(ask(), { env: { GEMINI_API_KEY: "another-key" } });
    const draw = () => box.run(["generate", "a fox"], { executable: "gen-image" });
    const { code, error } = await draw();
    expect([code, error.code, error.spent, asked().length]).toEqual([9, "DAILY_SPEND_CAP", 0.03, 1]);
    await followHint(box, error, "0.064");
    // 10 tokens at 1.50 a million, 70 of text and thought at 7.50, and 1,120 of image at 30.
    expect((await draw()).record.cost).toBe(0.03414);
    expect((await quota(box, "status --model m")).record).toMatchObject({
      ready: false,
      reason: "dailySpend",
    });
    await quota(box, "set --model m --input-price 1 --output-price 1");
    expect(await spent(box)).toBe(0.034155);
  });

  it("refuses a model with no price, as a fallback too, until its hint is followed", async () => {
    const { box, asked } = await textSandbox([failing(404, "NOT_FOUND"), "Hello."]);
    await quota(box, "set --daily-spend 5");
    const { code, error } = await box.run(["ask", "Hi", "--fallback-model", "m"]);
    expect([code, error.code, asked().length]).toEqual([9, "PRICE_UNKNOWN", 1]);
    await followHint(box, error, "1");
    await box.ok(ask());
  });

  it("lets no more than one reply pass it, however many processes start at once", async () => {
    const slow = async () => {
      await new Promise((resolve) => setTimeout(resolve, 100));
      return interactionOf("Hello.");
    };
    const { box, asked } = await textSandbox([slow]);
    await priceM(box);
    await quota(box, "set --daily-spend 0.05");
    const runs = await Promise.all(Array.from({ length: 6 }, () => box.run(ask("--no-stream"))));
    expect([runs.map(({ code }) => code).sort(), asked().length]).toEqual([[0, 0, 9, 9, 9, 9], 2]);
  });

  it("counts a call in flight, and one that was killed, but none that Google refused", async () => {
    const { box, asked } = await textSandbox([failing(400, "INVALID_ARGUMENT"), hanging]);
    await quota(box, "set --model m --input-price 1000 --output-price 10");
    await quota(box, "set --daily-spend 1.5");
    const long = ["ask", "word".repeat(1000), "--model", "m"];
    await box.run(long);
    expect(await spent(box)).toBe(0);
    const first = box.start(long);
    await until(() => asked().length === 2);
    expect((await box.run(long)).code).toBe(9);
    first.child.kill("SIGKILL");
    await first.done;
    expect((await box.run(long)).code).toBe(9);
    expect(await spent(box)).toBeCloseTo(1.01, 1);
    expect((await quota(box, "usage")).record.estimatedCalls).toBe(1);
  });

  it.each([["--rpm 5"], ["--daily-spend -1"], ["--daily-spend $5"], ["--model m --exchange-rate 2"]])(
    "refuses set %s",
    async (flags) => {
      const { box } = await geminiSandbox("gen-quota");
      expect((await box.run(["set", ...flags.split(" ")])).code).toBe(2);
    },
  );
});

describe("--max-cost", () => {
  it.each(APIS)("stops a tool loop on %s, and limits each reply to what is left", async (api) => {
    const { box, asked } = await textSandbox([calling("Oslo")]);
    await quota(box, "set --model m --input-price 0 --output-price 4000");
    box.write("tools.json", { version: 1, tools: [weather] });
    const { code, error, record } = await box.run(
      ask("--tools", "tools.json", "--api", api, "--max-cost", "0.04", ...JSON_OUT),
    );
    expect([code, error.code, record.cost]).toEqual([9, "MAX_COST", 0.04]);
    const limits = asked().map(
      (body) => body.generation_config?.max_output_tokens ?? body.generationConfig.maxOutputTokens,
    );
    expect(limits).toEqual([10, 5]);
    expect(error.hint).toContain("--session");
  });

  it("has a video counted before it is paid for", async () => {
    const { box, fake, asked } = await textSandbox();
    fake.on("POST models/{model}:countTokens", { totalTokens: 1_000_000 });
    const video = [
      "ask",
      "Sum up",
      "--file",
      "https://example.test/film.mp4",
      "--model",
      "gemini-3.5-flash-lite",
    ];
    const { code, error } = await box.run([...video, "--max-cost", "0.25"]);
    expect([code, error.estimatedCost, asked()]).toEqual([9, 0.3, []]);
    await box.ok(video);
    expect(fake.requests.map(({ path }) => path.endsWith("countTokens"))).toEqual([true, false]);
  });

  it("draws only the images that fit", async () => {
    const { box, fake } = await geminiSandbox("gen-image");
    fake.on(GENERATE, replyOf());
    const { code, error } = await box.run(["generate", "a fox", "--count", "6", "--max-cost", "0.1"]);
    expect([code, error.done, fake.requests.length]).toEqual([8, 2, 2]);
  });

  it("ends a Live conversation between turns", async () => {
    const { box, live } = await liveSandbox();
    const run = box.run(["talk", "--text", "One", "--text", "Two", "--max-cost", "0.01"]);
    const peer = await live.accept();
    await peer.next();
    const usageMetadata = {
      responseTokenCount: 1000,
      responseTokensDetails: [{ modality: "AUDIO", tokenCount: 1000 }],
    };
    peer.send(said("Yes"), { ...DONE, usageMetadata });
    const { code, error, records } = await run;
    expect([code, error.code, error.done, records.at(-1).cost]).toEqual([8, "MAX_COST", 1, 0.012]);
    expect(peer.received).toHaveLength(1);
  });
});

describe("--tier", () => {
  const servedAs = (service_tier) => () => ({ ...interactionOf("Hello."), service_tier });

  it("is priced as it was served", async () => {
    const { box, asked } = await textSandbox([servedAs("priority"), servedAs("standard")]);
    await priceM(box);
    const priority = () => box.ok(ask("--tier", "priority", "--no-stream", ...JSON_OUT));
    expect((await priority()).record).toMatchObject({ tier: "priority", cost: 0.054 });
    expect(await priority()).toMatchObject({
      record: { tier: "standard", cost: 0.03 },
      notices: [expect.stringContaining("as standard")],
    });
    expect(asked()[0].service_tier).toBe("priority");
    expect((await quota(box, "usage")).record.cost).toBe(0.084);
  });

  it.each([false, true])("is a field, or on Vertex AI a header (Vertex: %s)", async (vertex) => {
    const { box, fake } = await geminiSandbox("gen-image", { vertex });
    fake.on(GENERATE, replyOf());
    expect((await box.ok(["generate", "a fox", "--tier", "flex"])).record.cost).toBe(0.01707);
    const [{ json, headers }] = fake.requests;
    const sent = [json.serviceTier, headers["x-vertex-ai-llm-shared-request-type"]];
    expect(sent).toEqual(vertex ? [undefined, "flex"] : ["flex", undefined]);
  });

  it("outlasts flex being shed, without opening the breaker for other calls", async () => {
    const shed = failing(503, "UNAVAILABLE");
    const { box, fake } = await textSandbox();
    fake.on(ROUTES.interactions, ...Array(6).fill(shed), servedAs("flex"), shed);
    await priceM(box);
    const flex = ask("--tier", "flex", "--no-stream", ...JSON_OUT);
    expect((await box.ok(flex)).record.cost).toBe(0.015);
    expect((await box.run(flex, { env: { QUIVER_GEMINI_ATTEMPTS: "6" } })).code).toBe(6);
    expect((await quota(box, "status --model m")).record.ready).toBe(true);
  });
});
