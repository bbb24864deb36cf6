import { describe, expect, it } from "vitest";
import { API_KEY, dropping, failing, sse } from "../support/gemini/fake.ts";
import { EVENTS, textSandbox, weather } from "./service.ts";

const counted = (totalTokens) => ({
  totalTokens,
  promptTokensDetails: [{ modality: "TEXT", tokenCount: totalTokens }],
});

describe("count", () => {
  it("counts files, the instruction and tools for each model", async () => {
    const { box, fake } = await textSandbox();
    fake.on("POST models/{model}:countTokens", ({ params }) => counted(params.model === "a" ? 61 : 64));
    box.write("tools.json", [{ ...weather, command: ["not-installed"] }]);
    box.write("notes.txt", "x");
    const flags = ["--file", "notes.txt", "--system", "Be terse", "--tools", "tools.json"];
    expect((await box.ok(["count", "Hi", ...flags, "--model", "a", "--model", "b"])).records).toEqual([
      { model: "a", tokens: 61, byModality: { text: 61 }, cost: null },
      { model: "b", tokens: 64, byModality: { text: 64 }, cost: null },
    ]);
    expect(
      fake.requests.find(({ params }) => params.model === "a").json.generateContentRequest,
    ).toMatchObject({
      model: "models/a",
      contents: [{ parts: [{ text: expect.stringContaining("notes.txt") }, { text: "Hi" }] }],
      systemInstruction: { parts: [{ text: "Be terse" }] },
      tools: [{ functionDeclarations: [{ name: "weather", parametersJsonSchema: weather.parameters }] }],
    });
  });

  it("exits 8 where one model of several fails, and 4 where it is the only one", async () => {
    const { box, fake } = await textSandbox(undefined, { vertex: true });
    fake.on("POST models/a:countTokens", counted(3));
    const partly = await box.run(["count", "Hi", "--model", "gone", "--model", "a"]);
    expect(partly).toMatchObject({ code: 8, records: [{ error: { code: "NOT_FOUND" } }, { tokens: 3 }] });
    expect((await box.run(["count", "Hi", "--model", "gone"])).code).toBe(4);
    expect(fake.requests[0].json).toEqual({ contents: [{ role: "user", parts: [{ text: "Hi" }] }] });
  });
});

it("keeps a key that Google echoes out of the record of a model that failed", async () => {
  const { box, fake } = await textSandbox();
  fake.on("POST models/a:countTokens", counted(3));
  fake.on(
    "POST models/b:countTokens",
    failing(403, "PERMISSION_DENIED", `Consumer 'api_key:${API_KEY}' is blocked.`),
  );
  const { records, error } = await box.run(["count", "Hi", "--model", "a", "--model", "b"]);
  expect(records[1].error.message).toBe("Consumer 'api_key:[redacted]' is blocked.");
  expect(error).toMatchObject({ code: "PARTLY_DONE", done: 1, failed: 1 });
});

it("advises --fallback-model only where the command takes it", async () => {
  const down = failing(503, "UNAVAILABLE");
  const { box, fake } = await textSandbox([down]);
  fake.on("GET models", down).on("POST models/{model}:batchEmbedContents", down);
  const advised = async (...args) => {
    const { code, error } = await box.run([...args, "--no-wait"]);
    return [code, error.hint.includes("--fallback-model")];
  };
  expect(await advised("ask", "Hi")).toEqual([6, true]);
  expect(await advised("embed", "Hi")).toEqual([6, false]);
  expect(await advised("models")).toEqual([6, false]);
});

describe("models", () => {
  it("follows pages, and filters by a word", async () => {
    const { box, fake } = await textSandbox();
    const pages = {
      first: { models: [{ name: "models/pro" }], nextPageToken: "next" },
      next: { models: [{ name: "models/Flash" }] },
    };
    fake.on("GET models", ({ query }) => pages[query.pageToken ?? "first"]);
    expect((await box.ok(["models"])).records).toEqual([{ model: "pro" }, { model: "Flash" }]);
    expect((await box.ok(["models", "flash"])).records).toEqual([{ model: "Flash" }]);
  });

  it("lists the publisher's models on Vertex AI", async () => {
    const { box, fake } = await textSandbox(undefined, { vertex: true });
    fake.server.prependListener("request", (request) => {
      request.headers["x-goog-api-key"] = fake.env.GEMINI_API_KEY;
    });
    fake.on("GET models", { publisherModels: [{ name: "publishers/google/models/pro", launchStage: "GA" }] });
    expect((await box.ok(["models"])).record).toEqual({ model: "pro", launchStage: "GA" });
    expect(fake.requests[0].url).toMatch(/^\/v1beta1\/publishers\/google\/models\?/);
  });
});

describe("embed", () => {
  const ROUTE = "POST models/{model}:batchEmbedContents";
  /** Each vector starts with the number that was embedded. */
  const embedder = (request, response) => {
    const { requests } = request.json;
    if (requests.length > 100)
      return failing(400, "INVALID_ARGUMENT", "at most 100 requests")(request, response);
    const vector = ({ content, outputDimensionality = 3072 }) => [
      Number(content.parts[0].text.replace("task: search result | query: ", "")),
      ...Array(outputDimensionality - 1).fill(-0.010658385),
    ];
    return { embeddings: requests.map((each) => ({ values: vector(each) })) };
  };
  const numbers = Array.from({ length: 230 }, (_, index) => index);

  it("prints one whole vector for each input, however long", async () => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, embedder);
    const { records } = await box.ok(["embed", "1", "2"]);
    expect(records).toEqual([1, 2].map((first) => ({ $vector: [first, ...Array(3071).fill(-0.010658385)] })));
    expect(fake.requests[0].params.model).toBe("gemini-embedding-2");
  });

  it("keeps the order of many lines across requests", async () => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, embedder);
    box.write("lines.txt", `\ufeff${numbers.join(" \r\n\r\n")}\r\n`);
    const flags = ["--dimensions", "1", "--task", "retrieval-query", "--with-input"];
    const { records } = await box.ok(["embed", "--lines", "lines.txt", ...flags]);
    expect(records).toEqual(numbers.map((n) => ({ input: String(n), embedding: { $vector: [n] } })));
    expect(fake.requests[0].json.requests[0].content.parts).toEqual([
      { text: "task: search result | query: 0" },
    ]);
  });

  it("keeps the vectors already paid for when a later request fails", async () => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, embedder, failing(400, "INVALID_ARGUMENT"));
    const result = await box.run(["embed", "--lines", "-", "--dimensions", "1", "--out", "v.jsonl"], {
      stdin: numbers.join("\n"),
    });
    expect(result).toMatchObject({ code: 8, record: { records: 100 }, error: { done: 100 } });
    expect(box.read("v.jsonl").trim().split("\n")).toHaveLength(100);
  });

  it("fails where the vectors cannot be matched to the inputs", async () => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, { embeddings: [{ values: [1] }] });
    expect(await box.run(["embed", "1", "2"])).toMatchObject({ code: 1, stdout: "" });
  });

  it("uses each model's own method on Vertex AI", async () => {
    const { box, fake } = await textSandbox(undefined, { vertex: true });
    fake.on("POST models/{model}:embedContent", ({ json }) => ({
      embedding: { values: [Number(json.content.parts[0].text)] },
    }));
    fake.on("POST models/{model}:predict", ({ json }) => ({
      predictions: [{ embeddings: { values: [-json.instances[0].content] } }],
    }));
    expect((await box.ok(["embed", "1", "2"])).records).toEqual([{ $vector: [1] }, { $vector: [2] }]);
    expect((await box.ok(["embed", "3", "--model", "text-embedding-005"])).record).toEqual({ $vector: [-3] });
  });
});

describe("cache", () => {
  it("is used with its own model, under the project on Vertex AI", async () => {
    const { box, fake, asked } = await textSandbox(undefined, { vertex: true });
    const name = "projects/demo-project/locations/global/cachedContents/42";
    const cache = { name, model: "projects/1/locations/global/publishers/google/models/pro" };
    fake.on("GET cachedContents/42", cache).on("GET cachedContents", { cachedContents: [cache] });
    expect((await box.ok(["cache", "list"])).record).toEqual({ id: "42", model: "pro" });
    await box.ok(["ask", "Hi", "--cache", "42"]);
    expect([asked()[0].cachedContent, fake.requests.at(-1).params.model]).toEqual([name, "pro"]);
  });

  it("is never created twice when the outcome is unknown", async () => {
    const { box, fake } = await textSandbox();
    fake.on("POST cachedContents", dropping);
    const { error } = await box.run(["cache", "create", "Some text"]);
    expect(error).toMatchObject({ code: "OUTCOME_UNKNOWN", hint: expect.stringContaining("cache list") });
    expect(fake.requests).toHaveLength(1);
  });

  it("is not found once it has expired, though Google says 403", async () => {
    const gone = failing(403, "PERMISSION_DENIED", "CachedContent not found (or permission denied)");
    const { box, fake } = await textSandbox([gone]);
    fake.on("DELETE cachedContents/{id}", gone);
    for (const args of [
      ["ask", "Hi", "--cache", "old", "--model", "pro"],
      ["cache", "delete", "old"],
    ]) {
      expect(await box.run(args)).toMatchObject({
        code: 4,
        error: { message: expect.stringContaining("no cache old") },
      });
    }
  });
});

it("enters in the ledger the estimate for a reply that breaks off before its usage", async () => {
  const { box } = await textSandbox([sse(EVENTS.interactions("Half").slice(0, -1))]);
  expect((await box.run(["ask", "word ".repeat(800)])).error.code).toBe("CUT_OFF");
  const { tokens } = (await box.ok(["usage"], { executable: "gen-quota" })).record;
  expect(tokens.input).toBeGreaterThanOrEqual(1000);
});
