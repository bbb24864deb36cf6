import * as fc from "fast-check";
import { expect, it } from "vitest";
import { sse } from "../support/gemini/fake.ts";
import { recorded, replay } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { until } from "../support/sandbox.ts";
import { droppable, PDF, ROUTES, textSandbox } from "./service.ts";

const eventsOf = ({ events, json }) => events ?? [json].flat();
const isInteraction = (exchange) => eventsOf(exchange).some((event) => event.event_type || event.steps);
const partsOf = (event) => event.candidates?.[0].content?.parts ?? [];

/** The answer in some events, read here in the plainest way. */
function textOf(events) {
  const pieces = events.flatMap((event) => [
    ...partsOf(event).filter(({ thought }) => !thought),
    ...(event.steps ?? []).flatMap((step) => (step.type === "model_output" ? step.content : [])),
    event.delta ?? {},
  ]);
  return pieces.map(({ text = "" }) => text).join("");
}

/** Asks once, of a server that gives these exchanges in turn. One cassette holds streams as JSON arrays. */
async function play(
  exchanges,
  flags = [],
  handlers = exchanges.map((e) => (Array.isArray(e.json) ? sse(e.json) : replay(e))),
) {
  const world = await textSandbox();
  const api = isInteraction(exchanges[0]) ? "interactions" : "generate";
  world.fake.on(ROUTES[api], ...handlers);
  const streams = exchanges[0].events || Array.isArray(exchanges[0].json);
  const args = ["ask", "Hi", "--api", api, "--format", "json", ...(streams ? [] : ["--no-stream"]), ...flags];
  return { ...world, result: await world.box.run(args) };
}

const echo = (name) => ["--tools", JSON.stringify({ name, description: "", command: ["/bin/cat"] })];

const TEXT_STREAMS = [
  "firebase/googleai-streaming-success-basic-reply-long.txt",
  "firebase/googleai-streaming-success-empty-parts.txt",
  "firebase/googleai-streaming-success-thinking-reply-thought-summary.txt",
  "firebase/vertexai-streaming-success-utf8.txt",
  "pydantic-ai/test_google_model_web_search_tool_stream.yaml",
  "vercel-ai/google-reasoning-gemini3.chunks.txt",
  "vercel-ai/interactions-basic.chunks.txt",
  "vercel-ai/interactions-tool-call-step2.chunks.txt",
];
const CALL_STREAMS = [
  "pydantic-ai/test_google_streaming_tool_call_thought_signature.yaml",
  "vercel-ai/google-stream-tool-call-arguments.chunks.txt",
  "vercel-ai/google-tool-call-gemini3.chunks.txt",
  "vercel-ai/interactions-tool-call-step1.chunks.txt",
];
const offsets = (text, count) =>
  fc.sample(fc.noBias(fc.integer({ min: 1, max: Buffer.byteLength(text) - 1 })), count);

describeOutside("recorded answers", () => {
  it.each([
    ...TEXT_STREAMS,
    "firebase/googleai-unary-success-basic-reply-short.json",
    "firebase/googleai-unary-success-google-search-grounding-empty-grounding-chunks.json",
    "vercel-ai/interactions-basic.json",
    "vercel-ai/interactions-multi-turn-stateful-turn2.json",
  ])("gives the text of %s, however its bytes are split", async (name) => {
    const [exchange] = recorded(name);
    const { result } = await play(
      [exchange],
      [],
      [replay(exchange, { splitAt: await offsets(exchange.text, 60) })],
    );
    expect(result).toMatchObject({
      code: 0,
      record: { text: textOf(eventsOf(exchange)), finishReason: "STOP" },
    });
    expect(result.record.text).not.toBe("");
  });

  it.each([...TEXT_STREAMS, ...CALL_STREAMS])(
    "keeps what came of %s when it is cut at seeded bytes",
    async (name) => {
      const [{ text, ...exchange }] = recorded(name);
      const api = isInteraction(exchange) ? "interactions" : "generate";
      const { box, fake } = await textSandbox(undefined, { env: { QUIVER_GEMINI_ATTEMPTS: "1" } });
      const upTo = (cutAt) => Buffer.from(text).subarray(0, cutAt).toString();
      // A cut between two events of a stream that calls each one its last cannot be told from its end.
      const cuts = (await offsets(text, 20)).filter((cutAt) => !/\}\s*$/.test(upTo(cutAt))).slice(0, 4);
      expect(cuts).toHaveLength(4);
      for (const [index, cutAt] of cuts.entries()) {
        const events = [...upTo(cutAt).matchAll(/^data: ?(\{.*)\r?\n\r?\n/gm)];
        const expected = textOf(events.map(([, data]) => JSON.parse(data)));
        const broken = index % 2 ? droppable(text, { cutAt }) : undefined;
        fake.on(ROUTES[api], broken?.handler ?? sse(text, { cutAt }));
        const run = box.start(["ask", "Hi", "--api", api]);
        if (broken) await until(() => run.soFar().stdout === expected).then(broken.drop);
        const { stdout, error } = await run.done;
        expect([stdout.trimEnd(), error.code], `cut at ${cutAt}`).toEqual([
          expected.trimEnd(),
          broken ? "UNAVAILABLE" : "CUT_OFF",
        ]);
      }
    },
  );

  it.each([
    ["firebase/googleai-unary-success-google-search-grounding.json", 0],
    ["pydantic-ai/test_google_model_web_search_tool_stream.yaml", 0],
    ["pydantic-ai/test_google_model_web_search_tool_stream.yaml", 1],
  ])("cites the passages and sources of %s, exchange %i", async (name, index) => {
    const exchange = recorded(name)[index];
    const { text, citations } = (await play([exchange])).result.record;
    const { groundingChunks, groundingSupports } = eventsOf(exchange).at(-1).candidates[0].groundingMetadata;
    const found = citations.flatMap(({ url, spans }) =>
      spans.map((span) => `${url} ${[...text].slice(...span).join("")}`),
    );
    const expected = groundingSupports.flatMap(({ segment, groundingChunkIndices }) =>
      groundingChunkIndices.map((at) => `${groundingChunks[at].web.uri} ${segment.text}`),
    );
    expect(found.sort()).toEqual(expected.sort());
  });

  it("cites each source of an interaction once, with whole sentences", async () => {
    const { text, citations, activity } = (await play(recorded("vercel-ai/interactions-google-search.json")))
      .result.record;
    expect(citations.map(({ title }) => title)).toEqual([
      "marketingprofs.com",
      "sap.com",
      "youtube.com",
      "etcjournal.com",
    ]);
    const passages = citations.flatMap(({ spans }) => spans.map((span) => [...text].slice(...span).join("")));
    expect(passages).toEqual(Array(18).fill(expect.stringMatching(/^[A-Z*].*[."]$/s)));
    expect(activity).toMatchObject([{ type: "search", queries: { length: 2 } }]);
  });

  it("validates structured output, and reads its usage", async () => {
    const { result } = await play(recorded("vercel-ai/interactions-structured-output.json"), [
      "--schema",
      '{"required":["age"]}',
    ]);
    expect(result.record).toMatchObject({
      json: { name: "John Doe", age: 30 },
      usage: { input: 8, output: 11, thought: 59, total: 78 },
    });
  });

  it("saves an image that comes in place of text", async () => {
    const exchanges = recorded("firebase/vertexai-unary-success-image-invalid-safety-ratings.json");
    const { box, result } = await play(exchanges);
    expect(box.read(result.record.images[0].path, "base64")).toBe(
      partsOf(exchanges[0].json)[0].inlineData.data,
    );
  });
});

describeOutside("recorded tool calls", () => {
  const FINAL = "vercel-ai/google-reasoning-gemini3.chunks.txt";
  const SHORT = "firebase/googleai-unary-success-basic-reply-short.json";
  const sanFrancisco = { location: "San Francisco" };

  it.each([
    [
      "vercel-ai/interactions-tool-call-step1.json",
      "vercel-ai/interactions-tool-call-step2.json",
      "getWeather",
      [sanFrancisco],
    ],
    [
      "vercel-ai/interactions-tool-call-step1.chunks.txt",
      "vercel-ai/interactions-tool-call-step2.chunks.txt",
      "getWeather",
      [sanFrancisco],
    ],
    ["vercel-ai/google-tool-call-gemini3.json", SHORT, "weather", [sanFrancisco]],
    ["vercel-ai/google-tool-call-gemini3.chunks.txt", FINAL, "weather", [sanFrancisco]],
    [
      "vercel-ai/google-stream-tool-call-arguments.chunks.txt",
      FINAL,
      "getWeather",
      [{ location: "Boston" }, sanFrancisco],
    ],
    [
      "firebase/googleai-unary-success-thinking-function-call-thought-summary-signature.json",
      SHORT,
      "now",
      [{}],
    ],
    [
      "firebase/vertexai-unary-success-function-call-parallel-calls.json",
      SHORT,
      "sum",
      [
        { x: 2, y: 1 },
        { x: 4, y: 3 },
        { x: 6, y: 5 },
      ],
    ],
    ["pydantic-ai/test_google_streaming_tool_call_thought_signature.yaml", undefined, "get_country", [{}]],
    ["llm-gemini/test_tools_with_gemini_3_thought_signatures.yaml", undefined, "multiply", [{ x: 5, y: 3 }]],
  ])("runs the calls of %s, and sends each signature back", async (first, second, tool, calls) => {
    const exchanges = [...recorded(first), ...(second ? recorded(second) : [])];
    const { result, asked } = await play(exchanges, echo(tool));
    expect(result.record.text).toBe(textOf(eventsOf(exchanges[1])));
    expect(result.record.calls.map(({ output }) => JSON.parse(output))).toEqual(calls);

    const signatures = (value) => JSON.stringify(value).match(/(?<=ignature":")[^"]+/g);
    expect(signatures(asked()[1])).toEqual(signatures(eventsOf(exchanges[0])));
    const { json } = exchanges[0];
    if (json?.candidates) expect(asked()[1].contents[1]).toEqual(json.candidates[0].content);
    if (json?.steps) expect(asked()[1].input.slice(1, -1)).toEqual(json.steps);
  });
});

describeOutside("recorded failures", () => {
  it.each([
    ["firebase/googleai-streaming-failure-prompt-blocked-safety.txt", 7, "BLOCKED", ""],
    [
      "firebase/googleai-unary-failure-finish-reason-safety.json",
      7,
      "BLOCKED",
      "Safety error incoming in 5, 4, 3, 2...",
    ],
    ["pydantic-ai/test_google_model_safety_settings.yaml", 7, "BLOCKED", ""],
    ["pydantic-ai/test_google_model_max_tokens_thinking_model_empty_response.yaml", 1, "MAX_TOKENS", ""],
    ["firebase/vertexai-streaming-failure-error-mid-stream.txt", 1, "CANCELLED", "First Second "],
    ["firebase/googleai-unary-failure-api-key.json", 3, "API_KEY_INVALID", ""],
    [
      "ruby_llm/chat_error_handling_with_gemini_gemini-2_5-flash_raises_appropriate_auth_error.yml",
      3,
      "API_KEY_INVALID",
      "",
    ],
    ["firebase/vertexai-unary-failure-iam-permission-denied.json", 3, "PERMISSION_DENIED", ""],
    ["firebase/googleai-unary-failure-unknown-model.json", 4, "NOT_FOUND", ""],
    ["vercel-ai/google-429-retry-info.json", 6, "RESOURCE_EXHAUSTED", ""],
    [
      "ruby_llm/chat_real_error_scenarios_gemini_gemini-2_5-flash_handles_context_length_exceeded_errors.yml",
      6,
      "RESOURCE_EXHAUSTED",
      "",
    ],
  ])("meets %s with exit %i, %s", async (name, exit, code, text) => {
    const { result, asked } = await play(recorded(name), ["--max-wait", "5s"]);
    expect([result.code, result.error.code, result.records[0]?.text ?? ""]).toEqual([exit, code, text]);
    expect(asked()).toHaveLength(1);
  });
});

describeOutside("other recorded calls", () => {
  /** A server that expects each exchange's method and path in turn. */
  async function following(name) {
    const world = await textSandbox();
    const exchanges = recorded(name);
    const routeOf = ({ request }) =>
      `${request.method} ${new URL(request.url).pathname.replace("/v1beta", "").slice(1)}`;
    for (const [route, group] of Map.groupBy(exchanges, routeOf))
      world.fake.on(route, ...group.map((each) => replay(each)));
    return { ...world, exchanges };
  }

  it("creates, uses, extends and deletes a cache with the recorded requests", async () => {
    const { box, fake, exchanges } = await following(
      "ruby_llm/cachedcontent_explicit_caching_round-trip_gemini_gemini-2_5-flash_creates_uses_extends_and_deletes_a_cache.yml",
    );
    const [create, { generationConfig: _, ...use }, extend] = exchanges.map(({ request }) => request.json);
    const model = ["--model", "gemini-2.5-flash"];
    const flags = ["--system", create.systemInstruction.parts[0].text, "--ttl", "5m", ...model];
    const { id: cache } = (
      await box.ok(["cache", "create", "-", ...flags], { stdin: create.contents[0].parts[0].text })
    ).record;
    const answer = await box.ok([
      "ask",
      use.contents[0].parts[0].text,
      "--cache",
      cache,
      "--no-stream",
      "--format",
      "json",
      ...model,
    ]);
    expect(answer.record.usage.cached).toBe(exchanges[1].json.usageMetadata.cachedContentTokenCount);
    fake.on("GET cachedContents/{id}", exchanges[0].json);
    expect((await box.ok(["cache", "extend", cache, "--ttl", "10m"])).record.expireTime).toBe(
      exchanges[2].json.expireTime,
    );
    await box.ok(["cache", "delete", cache]);
    expect(fake.requests.map(({ json }) => json)).toEqual([create, use, undefined, extend, undefined]);
  });

  it("counts tokens", async () => {
    const { box, fake, exchanges } = await following(
      "ruby_llm/chat_count_tokens_with_gemini_gemini-3_5-flash_counts_the_next_request_as_configured.yml",
    );
    const count = ["count", "What is the capital of France?", "--model", "gemini-3.5-flash"];
    expect((await box.ok(count)).record.tokens).toBe(8);
    expect(fake.requests[0].json).toEqual(exchanges[0].request.json);
    const tools = JSON.stringify(
      exchanges[1].request.json.generateContentRequest.tools[0].functionDeclarations,
    );
    expect((await box.ok([...count, "--system", "Be terse.", "--tools", tools])).record.tokens).toBe(61);
  });

  it("embeds", async () => {
    const { box, fake, exchanges } = await following(
      "llm-gemini/test_embedding[gemini-embedding-2-768].yaml",
    );
    const { record } = await box.ok(["embed", "Some text goes here", "--dimensions", "768"]);
    expect(record).toEqual({ $vector: exchanges[0].json.embeddings[0].values });
    expect(fake.requests[0].json).toEqual(exchanges[0].request.json);
  });

  it("points to the model list for an unknown embedding model", async () => {
    const { box } = await following("pydantic-ai/TestGoogle.test_embed_error.yaml");
    const result = await box.run(["embed", "Hello", "--model", "nonexistent-model"]);
    expect(result).toMatchObject({ code: 4, error: { hint: expect.stringContaining("gen-text models") } });
  });

  it("lists models within the budget", async () => {
    const { records } = await (await following("llm-gemini/test_cli_gemini_models.yaml")).box.ok(["models"]);
    expect(records[0]).toMatchObject({ model: "gemini-2.5-flash", inputTokenLimit: 1048576, thinking: true });
    expect(records.slice(20)).toEqual([{ more: true, cursor: "20" }]);
  });

  it("uploads a PDF", async () => {
    const { box } = await following(
      "ruby_llm/uploadedfile_live_uploads_gemini_uploads_a_pdf_through_the_files_api.yml",
    );
    box.write("sample.pdf", PDF);
    expect((await box.ok(["files", "upload", "sample.pdf"])).record).toMatchObject({
      id: "files/k4t1ywl66fz2",
      bytes: 18810,
    });
  });
});
