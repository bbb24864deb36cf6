import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { failing, rateLimited, sse, sseText } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";
import { APIS, droppable, EVENTS, interactionEvents, PNG, textSandbox } from "./service.ts";

const PERSON = {
  type: "object",
  properties: { name: { type: "string", minLength: 2 }, id: { type: "integer" } },
  required: ["name"],
};

describe.each(APIS)("ask on the %s API", (api) => {
  const ask = (...args) => ["ask", "Hi", "--api", api, ...args];
  /** A stream up to and including its first piece of text. */
  const opening = (text) => {
    const events = EVENTS[api]({ text: [text, "never sent"] });
    return events.slice(
      0,
      events.findIndex((event) => JSON.stringify(event).includes("never sent")),
    );
  };

  it("prints text before the stream has ended, and ends cleanly on Ctrl-C", async () => {
    const { box } = await textSandbox([sse(opening("So far"), { after: "hang" })]);
    const run = box.start(ask());
    await until(() => run.soFar().stdout === "So far");
    run.child.kill("SIGINT");
    expect(await run.done).toMatchObject({ code: 130, stdout: "So far\n", error: { code: "INTERRUPTED" } });
  });

  it.each([[[]], [["--no-stream"]]])("gives one record for --format json %j", async (flags) => {
    const { box } = await textSandbox([{ thought: "Hmm", text: ["Hel", "lo."] }]);
    expect((await box.ok(ask("--format", "json", ...flags))).record).toEqual({
      text: "Hello.",
      cost: expect.any(Number),
      citations: [],
      usage: { input: 10, output: 5, thought: 0, cached: 0, tool: 0, total: 15 },
      finishReason: "STOP",
      id: api === "generate" ? "response-1" : "v1_1",
      model: "gemini-3.8-flash",
      api,
    });
  });

  it("gives the same typed events as the other API", async () => {
    const { box } = await textSandbox([{ thought: "Hmm", text: ["Hel", "lo."] }]);
    expect((await box.ok(ask("--events", "--thoughts"))).records).toMatchObject([
      { type: "thought", text: "Hmm" },
      { type: "text", text: "Hel" },
      { type: "text", text: "lo." },
      { type: "done", text: "Hello.", finishReason: "STOP" },
    ]);
  });

  it("keeps thoughts off stdout, and shows them only when asked", async () => {
    const { box } = await textSandbox([{ thought: "Hmm", text: "Hello." }]);
    expect(await box.ok(ask())).toMatchObject({ stdout: "Hello.\n", stderr: "" });
    expect(await box.ok(ask("--thoughts"))).toMatchObject({ stdout: "Hello.\n", notices: ["Thinking: Hmm"] });
  });

  it("lets no control sequence reach the terminal, even one split between events", async () => {
    const text = ["a\u001b", "[2Jb\u009b31m\u0007\r", "\u001b]0;title\u0007\tc"];
    const { box } = await textSandbox([{ text }]);
    expect((await box.ok(ask())).stdout).toBe("a[2Jb31m]0;title\tc\n");
    const json = await box.ok(ask("--format", "json"));
    expect(json.stdout.trimEnd()).toMatch(/^[ -~]+$/);
    expect(json.record.text).toBe(text.join(""));
  });

  it.each([
    ["ends early", "", 1, "CUT_OFF"],
    ["ends inside an event", 'data: {"cand', 1, "CUT_OFF"],
    [
      "carries an error",
      'data: {"event_type":"error","error":{"code":500,"message":"Oops"}}\n\n',
      6,
      "INTERNAL",
    ],
  ])("keeps the text of a stream that %s, and does not ask again", async (_, tail, exit, code) => {
    const { box, asked } = await textSandbox([sse(sseText(opening("So far")) + tail)]);
    expect(await box.run(ask())).toMatchObject({ code: exit, stdout: "So far\n", error: { code } });
    expect((await box.run(ask("--format", "json"))).record).toMatchObject({
      text: "So far",
      finishReason: code,
    });
    expect(asked()).toHaveLength(2);
  });

  it("keeps the text of a stream whose connection breaks, and does not ask again", async () => {
    const stream = droppable(opening("So far"));
    const { box, asked } = await textSandbox([stream.handler]);
    const run = box.start(ask());
    await until(() => run.soFar().stdout === "So far");
    await stream.drop();
    expect(await run.done).toMatchObject({ code: 6, stdout: "So far\n", error: { code: "UNAVAILABLE" } });
    expect(asked()).toHaveLength(1);
  });

  it("keeps the text and exits 1 at the token limit", async () => {
    const { box } = await textSandbox([{ text: "Once upon", finish: "MAX_TOKENS" }]);
    const result = await box.run(ask("--max-tokens", "2"));
    expect(result).toMatchObject({ code: 1, stdout: "Once upon\n", error: { code: "MAX_TOKENS" } });
    expect(result.error.hint).toContain("--max-tokens");
  });

  it("retries failures that come before any text, and prints the text once", async () => {
    const silent = sse(opening("x").slice(0, -1), { after: "drop" });
    const { box, asked } = await textSandbox([failing(503, "UNAVAILABLE"), silent, "Hello."]);
    expect((await box.ok(ask())).stdout).toBe("Hello.\n");
    expect(asked()).toHaveLength(3);
  });

  it("names the model that answered after a fallback", async () => {
    const { box } = await textSandbox([rateLimited({ retryDelay: "50s" }), "Hello."]);
    const { record } = await box.ok(ask("--fallback-model", "spare", "--format", "json"));
    expect(record).toMatchObject({ text: "Hello.", model: "spare" });
  });

  it("fails on a reply with nothing in it", async () => {
    const { box } = await textSandbox([{}]);
    expect(await box.run(ask())).toMatchObject({ code: 1, stdout: "", error: { code: "EMPTY_REPLY" } });
  });

  it("works on Vertex AI", async () => {
    const { box, fake } = await textSandbox(["Hello."], { vertex: true });
    expect((await box.ok(ask())).stdout).toBe("Hello.\n");
    expect(fake.requests).toMatchObject([{ backend: "vertex", project: "demo-project", location: "global" }]);
  });
});

describe("the request", () => {
  const body = async (box, ...args) => (await box.ok(["ask", "Hi", "--dry-run", ...args])).record.body;
  const SETTINGS = [
    ...["--system", "Be brief", "--search", "--url-context", "--code", "--thinking", "low", "--thoughts"],
    ...["--temperature", "0", "--top-p", "0.5", "--seed", "7", "--stop", "END", "--max-tokens", "99"],
    ...["--schema", JSON.stringify(PERSON), "--safety", "hate-speech=off"],
  ];

  it("goes to the Interactions API, stores nothing, and holds only what was given", async () => {
    const { box, asked } = await textSandbox();
    await box.ok(["ask", "Hi"]);
    const input = [{ type: "user_input", content: [{ type: "text", text: "Hi" }] }];
    expect(asked()).toEqual([{ model: "gemini-3.8-flash", input, store: false, stream: true }]);
  });

  it("spells every setting for the Interactions API", async () => {
    const { box } = await textSandbox();
    expect(await body(box, ...SETTINGS, "--store")).toMatchObject({
      store: true,
      system_instruction: "Be brief",
      tools: [{ type: "google_search" }, { type: "url_context" }, { type: "code_execution" }],
      response_format: { type: "text", mime_type: "application/json", schema: PERSON },
      safety_settings: [{ type: "hate_speech", threshold: "off" }],
      generation_config: {
        ...{ max_output_tokens: 99, temperature: 0, top_p: 0.5, seed: 7, stop_sequences: ["END"] },
        ...{ thinking_level: "low", thinking_summaries: "auto" },
      },
    });
  });

  it("spells every setting for generateContent", async () => {
    const { box } = await textSandbox();
    expect(await body(box, ...SETTINGS, "--top-k", "3")).toEqual({
      contents: [{ role: "user", parts: [{ text: "Hi" }] }],
      systemInstruction: { parts: [{ text: "Be brief" }] },
      tools: [{ googleSearch: {} }, { urlContext: {} }, { codeExecution: {} }],
      safetySettings: [{ category: "HARM_CATEGORY_HATE_SPEECH", threshold: "OFF" }],
      generationConfig: {
        ...{ maxOutputTokens: 99, temperature: 0, topP: 0.5, topK: 3, seed: 7, stopSequences: ["END"] },
        ...{ responseMimeType: "application/json", responseJsonSchema: PERSON },
        thinkingConfig: { thinkingLevel: "LOW", includeThoughts: true },
      },
    });
  });

  it.each([
    ["--top-k", "3"],
    ["--thinking-budget", "0"],
    ["--cache", "abc"],
    ["--safety", "block-only-high"],
  ])("goes to generateContent for %s", async (...flag) => {
    const { box, fake } = await textSandbox(undefined, { env: { GEMINI_API_KEY: "" } });
    expect((await box.ok(["ask", "Hi", "--dry-run", ...flag])).record.url).toMatch(
      /:streamGenerateContent\?alt=sse$/,
    );
    expect(fake.requests).toEqual([]);
  });

  it("takes the prompt from a UTF-16 file or from stdin", async () => {
    const { box, asked } = await textSandbox();
    box.write("q.txt", Buffer.from("\ufeffGrüße?", "utf16le"));
    await box.ok(["ask", "@q.txt"]);
    await box.ok(["ask", "-"], { stdin: "Grüße?" });
    expect(asked().map(({ input }) => input[0].content[0].text)).toEqual(["Grüße?", "Grüße?"]);
  });

  it.each([
    [[], /PROMPT is missing/],
    [[" "], /empty/],
    [["Hi", "--api", "interactions", "--top-k", "3"], /--top-k needs --api generate/],
    [["Hi", "--api", "generate", "--store"], /--store/],
    [["Hi", "--cache", "abc", "--system", "x"], /cache/],
    [["Hi", "--thinking", "low", "--thinking-budget", "5"], /contradict/],
    [["Hi", "--safety", "rudeness=off"], /rudeness/],
    [["Hi", "--no-execute"], /needs --tools/],
    [["--tool-result", "a=b"], /needs --session/],
    [["Hi", "--schema", '{"type":"text"}'], /--schema: .*"text"/],
    [["Hi", "--schema", '{"$ref":"#/$defs/x"}'], /points to nothing/],
    [["Hi", "--schema", '{"minimum":"n/a"}'], /minimum must be a number/],
    [["Hi", "--schema", "missing.json"], /no such file/],
  ])("is refused before it is sent for %j", async (args, message) => {
    const { box, fake } = await textSandbox();
    expect(await box.run(["ask", ...args])).toMatchObject({
      code: 2,
      error: { message: expect.stringMatching(message) },
    });
    expect(fake.requests).toEqual([]);
  });
});

describe("--schema", () => {
  it("prints the value with its numbers exact", async () => {
    const { box } = await textSandbox([{ text: ['{\n "name": "Ada",', ' "id": 9007199254740993\n}'] }]);
    box.write("person.json", PERSON);
    const value = '{"name":"Ada","id":9007199254740993}';
    expect((await box.ok(["ask", "Who?", "--schema", "person.json"])).stdout).toBe(`${value}\n`);
    expect((await box.ok(["ask", "Who?", "--schema", "@person.json", "--format", "json"])).stdout).toContain(
      `"json":${value}`,
    );
  });

  it.each([
    ['{"name":"A"}', /\$\/name: String is too short/],
    ["Sorry, no.", /is not JSON/],
  ])("keeps the reply %s and exits 1", async (text, message) => {
    const { box } = await textSandbox([text]);
    const result = await box.run(["ask", "Who?", "--schema", JSON.stringify(PERSON)]);
    expect(result).toMatchObject({ code: 1, stdout: `${text}\n`, error: { code: "SCHEMA_MISMATCH" } });
    expect(result.error.message).toMatch(message);
  });
});

describe("--out", () => {
  it("writes the text and prints a short record", async () => {
    const { box } = await textSandbox(["x".repeat(50_000)]);
    const { record, stdout } = await box.ok(["ask", "Hi", "--out", "a.md"]);
    expect(record).toMatchObject({ out: "a.md", characters: 50_000, finishReason: "STOP" });
    expect(stdout.length).toBeLessThan(300);
    expect(box.read("a.md")).toBe("x".repeat(50_000));
    await box.ok(["ask", "Hi", "--out", "a.json", "--format", "json"]);
    expect(JSON.parse(box.read("a.json")).text).toHaveLength(50_000);
  });

  it("pays nothing where the file exists, and leaves none where the call fails", async () => {
    const { box, asked } = await textSandbox([failing(400, "INVALID_ARGUMENT")]);
    box.write("a.md", "mine");
    expect((await box.run(["ask", "Hi", "--out", "a.md"])).code).toBe(5);
    expect(asked()).toEqual([]);
    expect((await box.run(["ask", "Hi", "--out", "b.md"])).code).toBe(2);
    expect(box.exists("b.md")).toBe(false);
  });

  it("keeps a cut reply, but never in place of a whole one", async () => {
    const { box } = await textSandbox([{ text: "Once", finish: "MAX_TOKENS" }]);
    expect(await box.run(["ask", "Hi", "--out", "new.md"])).toMatchObject({
      code: 1,
      record: { out: "new.md" },
    });
    box.write("old.md", "whole");
    const { record } = await box.run(["ask", "Hi", "--out", "old.md", "--force"]);
    expect([box.read("new.md"), box.read("old.md"), box.read(record.out)]).toEqual(["Once", "whole", "Once"]);
  });
});

describe("Google's own tools", () => {
  it("lists sources under the text, with spans in characters", async () => {
    const cite = (start_index, end_index) => ({
      type: "url_citation",
      url: "https://a.example/",
      title: "A",
      start_index,
      end_index,
    });
    const { box } = await textSandbox([{ text: "Ça va. 你好。", annotations: [cite(0, 7), cite(8, 17)] }]);
    expect((await box.ok(["ask", "Hi", "--search"])).stdout).toBe(
      "Ça va. 你好。\n\nSources:\n[1] A https://a.example/\n",
    );
    expect((await box.ok(["ask", "Hi", "--format", "json"])).record.citations).toEqual([
      {
        url: "https://a.example/",
        title: "A",
        spans: [
          [0, 6],
          [7, 10],
        ],
      },
    ]);
  });

  it("gives every output step, the code that ran, a page that failed, and a saved chart", async () => {
    const output = (...content) => ({ type: "model_output", content });
    const steps = [
      output({ type: "text", text: "Let me see." }),
      {
        type: "url_context_result",
        call_id: "u",
        result: [{ url: "https://a.example/", status: "paywall" }],
      },
      { type: "code_execution_call", id: "c", arguments: { language: "python", code: "print(6*7)" } },
      { type: "code_execution_result", call_id: "c", result: "42\n" },
      output(
        { type: "text", text: "42." },
        { type: "image", mime_type: "image/png", data: PNG.toString("base64") },
      ),
    ];
    const events = steps.flatMap((step, index) => [
      { event_type: "step.start", index, step },
      { event_type: "step.stop", index },
    ]);
    const { box } = await textSandbox([sse([...events, interactionEvents("").at(-1)])]);
    const { record } = await box.ok(["ask", "Hi", "--code", "--format", "json"]);
    expect(record).toMatchObject({
      text: "Let me see.\n\n42.",
      activity: [
        { type: "url", status: "paywall" },
        { type: "code", language: "python", code: "print(6*7)" },
        { type: "codeResult", output: "42\n", failed: false },
      ],
    });
    expect(readFileSync(`${box.cwd}/${record.images[0].path}`)).toEqual(PNG);
    expect((await box.ok(["ask", "Hi"])).notices[0]).toContain("could not read https://a.example/");
  });
});

describe("refusals", () => {
  const DAILY = "GenerateRequestsPerDayPerProjectPerModel-FreeTier";
  const MINUTE = "GenerateRequestsPerMinutePerProjectPerModel-FreeTier";

  it("does not retry a quota of zero, and names billing", async () => {
    const { box, asked } = await textSandbox([rateLimited({ quotaId: MINUTE, limit: 0, retryDelay: "1s" })]);
    expect(await box.run(["ask", "Hi"])).toMatchObject({
      code: 3,
      error: { hint: expect.stringContaining("billing") },
    });
    expect(asked()).toHaveLength(1);
  });

  it("does not retry a daily quota, and gives the reset time", async () => {
    const { box, asked } = await textSandbox([rateLimited({ quotaId: DAILY, limit: 20, retryDelay: "1s" })]);
    const { code, error } = await box.run(["ask", "Hi"]);
    expect([code, error.code, asked().length]).toEqual([6, "DAILY_QUOTA", 1]);
    expect(Date.parse(error.resetsAt)).toBeGreaterThan(Date.now());
  });

  it("waits as long as a 429 asks, but only within --max-wait", async () => {
    const { box, fake } = await textSandbox([
      rateLimited({ retryDelay: "0.4s" }),
      "Hello.",
      rateLimited({ retryDelay: "38s" }),
    ]);
    await box.ok(["ask", "Hi"]);
    expect(fake.requests[1].time - fake.requests[0].time).toBeGreaterThanOrEqual(400);
    expect(await box.run(["ask", "Hi", "--max-wait", "5s"])).toMatchObject({
      code: 6,
      error: { retryAfterSeconds: 38 },
    });
    expect(fake.requests).toHaveLength(3);
  });

  it("exits 7 for a block on either API, naming the reason", async () => {
    const failed = { id: "v1_x", status: "failed", errors: [{ code: "recitation", message: "Blocked" }] };
    const { box } = await textSandbox([{ text: "It was", finish: "RECITATION" }, () => failed]);
    const error = { code: "BLOCKED", reason: "RECITATION" };
    expect(await box.run(["ask", "Hi", "--api", "generate"])).toMatchObject({
      code: 7,
      stdout: "It was\n",
      error,
    });
    expect(await box.run(["ask", "Hi", "--no-stream"])).toMatchObject({ code: 7, error });
  });
});
