import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, expect, it } from "vitest";
import { ACCESS_TOKEN, API_KEY, failing, geminiSandbox } from "../support/gemini/fake.ts";
import { GENERATE, replyOf } from "../support/gemini/images.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";

async function office(options = {}) {
  const { fake, box } = await geminiSandbox("gen-quota", options);
  fake
    .on("GET models", { models: [] })
    .on("POST models/{model}:countTokens", { totalTokens: 1 })
    .on(GENERATE, replyOf());
  const draw = (model, env = {}) =>
    box.run(["generate", "x", "--model", model, "--no-wait"], { executable: "gen-image", env });
  return { fake, box, draw };
}

describe("set, status and reset", () => {
  it("keep the settings that are not named, and drop one on none", async () => {
    const { box } = await office();
    await box.ok(["set", "--model", "models/m", "--rpm", "5", "--tpm", "100"]);
    await box.ok(["set", "--model", "m", "--rpd", "1", "--dry-run"]);
    const { record } = await box.ok(["set", "--model", "m", "--tpm", "none", "--daily-tokens", "0"]);
    expect(record).toEqual({ model: "m", account: "*", set: { rpm: 5, dailyTokens: 0 } });
  });

  it.each([[[]], [["--rpm", "0"]], [["--rpm", "1.5"]], [["--input-price", "$1"]]])(
    "refuse set %j",
    async (flags) => {
      const { box } = await office();
      expect((await box.run(["set", "--model", "m", ...flags])).code).toBe(2);
    },
  );

  it("say why a call cannot go and until when, for this key alone", async () => {
    const { fake, box, draw } = await office();
    await box.ok(["set", "--model", "m", "--rpm", "1"]);
    await draw("m");
    const { record } = await box.ok(["status"]);
    expect(record).toMatchObject({
      model: "m",
      ready: false,
      reason: "rpm",
      lastMinute: { requests: 1, tokens: 1200, images: 1 },
    });
    const [call] = (await box.ok(["usage", "--by", "call"])).records;
    expect(Date.parse(record.until) - Date.parse(call.time)).toBe(60_000);
    expect((await box.ok(["status"], { env: { GEMINI_API_KEY: "another-key" } })).record.ready).toBe(true);
    expect(fake.requests).toHaveLength(1);
  });

  it("let one project have a limit of its own", async () => {
    const { box } = await office({ vertex: true });
    await box.ok(["set", "--model", "m", "--rpm", "9", "--project", "big"]);
    await box.ok(["set", "--model", "m", "--rpm", "1"]);
    expect((await box.ok(["status", "--project", "big"])).record.set).toEqual({ rpm: 9 });
    expect((await box.ok(["status"])).record.set).toEqual({ rpm: 1 });
  });

  it("show the default models, and a missing key, on a new machine", async () => {
    const { box } = await office({ env: { GEMINI_API_KEY: "" } });
    expect((await box.ok(["status"])).records).toMatchObject([
      { model: "gemini-3.8-flash", ready: false, reason: "credentials" },
      { model: "gemini-nano-banana-2.1", ready: false, reason: "credentials" },
    ]);
  });

  it("remove one model's settings, say which, and keep its usage", async () => {
    const { box, draw } = await office();
    for (const model of ["m", "other"]) await box.ok(["set", "--model", model, "--rpm", "1"]);
    await draw("m");
    expect((await box.ok(["reset", "--learned"])).record.removed).toEqual([]);
    expect((await box.ok(["reset", "--model", "m"])).record.removed).toEqual([
      { model: "m", account: "*", name: "rpm", value: 1 },
    ]);
    expect((await box.ok(["status"])).records).toMatchObject([
      { model: "m", ready: true, today: { requests: 1 } },
      { model: "other", set: { rpm: 1 } },
    ]);
  });
});

describe("usage", () => {
  it("adds tokens by kind and modality, with cost only where a price is set", async () => {
    const { fake, box, draw } = await office();
    fake.on(GENERATE, failing(400, "INVALID_ARGUMENT"), replyOf());
    for (const model of ["m", "m", "m", "unpriced"]) await draw(model);
    await box.ok(["set", "--model", "m", "--input-price", "2", "--output-price", "10"]);
    const [unpriced, priced] = (await box.ok(["usage"])).records;
    expect(unpriced).not.toHaveProperty("cost");
    // Each call: 10 in at 2, and 1130 out and 60 thought at 10, by the million.
    expect(priced).toMatchObject({
      ...{ model: "m", calls: 3, failed: 1, images: 2, cost: 0.02384 },
      tokens: { input: 20, output: 2260, thought: 120, total: 2400, byModality: { output: { image: 2240 } } },
    });
    // Now the image's 1120 tokens give way to its price, and 70 remain.
    await box.ok(["set", "--model", "m", "--image-price", "0.04"]);
    expect((await box.ok(["usage", "--by", "status"])).records).toMatchObject([
      { status: "OK", calls: 3, cost: 0.08144, unpricedCalls: 1 },
      { status: "INVALID_ARGUMENT", calls: 1, cost: 0 },
    ]);
  });

  it("groups by Pacific days, from a duration or a date", async () => {
    const { box, draw } = await office();
    for (let call = 0; call < 2; call++) await draw("m");
    const database = new DatabaseSync(join(box.stateDir, "gemini.db"));
    database.exec(`UPDATE calls SET time = ${Date.parse("2025-01-02T08:00:00Z") - 2} + id`);
    database.close();
    const days = async (since) =>
      (await box.ok(["usage", "--by", "day", "--since", since])).records.map(({ day }) => day);
    expect([await days("7d"), await days("2025-01-02"), await days("9999d")]).toEqual([
      [],
      ["2025-01-02"],
      ["2025-01-02", "2025-01-01"],
    ]);
    expect((await box.run(["usage", "--since", "2025-02-30"])).code).toBe(2);
  });
});

describe("doctor", () => {
  it("names the key in use and the one it hides, masked, after one free call", async () => {
    const { fake, box } = await office({ env: { GOOGLE_API_KEY: API_KEY, GEMINI_API_KEY: "an-older-key" } });
    const { record, stdout } = await box.ok(["doctor"]);
    expect(record).toMatchObject({
      ok: true,
      backend: "gemini",
      credentials: { source: "GOOGLE_API_KEY", key: "…cdef", ignored: "GEMINI_API_KEY" },
    });
    expect(stdout).not.toMatch(new RegExp(`${API_KEY}|an-older-key`));
    expect(fake.requests.map(({ method, path }) => `${method} ${path}`)).toEqual(["GET models"]);
  });

  it.each([
    ["a-wrong-key", "API_KEY_INVALID"],
    ["", "UNAUTHENTICATED"],
  ])("still prints the setup where the key is %j", async (key, code) => {
    const { box } = await office({ env: { GEMINI_API_KEY: key } });
    const result = await box.run(["doctor"]);
    expect([result.code, result.error.code, result.record.ok]).toEqual([3, code, false]);
  });

  it("checks a Vertex AI project, and says where each setting comes from", async () => {
    const { fake, box } = await office({ vertex: true });
    box.writeConfig({ version: 1, env: { VERTEX_LOCATION: "us-east1" } });
    const { record, stdout } = await box.ok(["doctor"]);
    expect(record).toMatchObject({
      ...{
        backend: "vertex",
        chosenBy: "GOOGLE_GENAI_USE_VERTEXAI",
        project: { source: "GOOGLE_CLOUD_PROJECT" },
      },
      location: { value: "us-east1", source: expect.stringContaining("config.json") },
    });
    expect(stdout).not.toContain(ACCESS_TOKEN);
    expect(fake.requests).toMatchObject([{ project: "demo-project", location: "us-east1" }]);
  });
});

it("runs every example in its SKILL.md", async () => {
  const { box } = await office();
  box.write("error.json", { error: { code: 429, message: "Slow down." } });
  for (const line of skillExamples("gen-quota")) {
    const { code, stderr } = await runExample(box, "gen-quota", line);
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
});
