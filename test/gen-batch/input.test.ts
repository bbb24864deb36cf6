import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { batchSandbox, jsonl, parseJsonl, promptOf, prompts } from "./fake-batches.ts";

const turn = (text) => [{ role: "user", parts: [{ text }] }];
const CSV = 'key,prompt\na,"Café, s\'il vous plaît"\nb,"Two\nlines"\n';
const ROWS = [
  { key: "a", prompt: "Café, s'il vous plaît" },
  { key: "b", prompt: "Two\nlines" },
];

describe("what submit reads", () => {
  it.each([
    ["JSON Lines", "a.jsonl", jsonl(ROWS)],
    ["a JSON array", "a.json", `\n${JSON.stringify(ROWS, undefined, 2)}\n`],
    ["CSV", "a.csv", CSV],
    ["CSV by its content", "a.txt", CSV],
    ["gzip", "a.jsonl.gz", gzipSync(jsonl(ROWS))],
    ["UTF-16 with CRLF", "a.csv", Buffer.from(`\ufeff${CSV.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["a titled sheet", "a.csv", 'Prompts\n\n ID ;Prompt\na;Café, s\'il vous plaît\n;\nb;"Two\nlines"\n'],
    ["a named code page", "a.csv", Buffer.from(CSV, "latin1"), ["--encoding", "windows-1252"]],
  ])("takes %s", async (_, name, content, flags = []) => {
    const { box, jobs } = await batchSandbox();
    box.write(name, content);
    const { record } = await box.ok(["submit", name, ...flags]);
    expect(record).toMatchObject({ id: "job1", status: "pending", rows: 2, reused: false });
    expect(jobs[0].rows).toEqual(
      ROWS.map(({ key, prompt }) => ({ key, request: { contents: turn(prompt) } })),
    );
  });

  it("takes a list of prompts whose commas are not quoted, and trims cells of one line", async () => {
    const { box, jobs } = await batchSandbox();
    await box.ok(["submit", "-"], { stdin: 'Prompt\n Red, green; blue \n"One, two"\n"  if x:\n    y"\n' });
    expect(jobs[0].rows.map(promptOf)).toEqual(["Red, green; blue", "One, two", "  if x:\n    y"]);
  });

  it("fills a template from standard input, once, and numbers rows that have no key", async () => {
    const { box, jobs } = await batchSandbox();
    const stdin = '{"Text":"{{n}} $&","n":9007199254740993}\n\n{"text":"b","n":[1.0]}\n';
    await box.ok(["submit", "-", "--template", '{{ text }} / {{n}} as {"a":{"b":1}}'], { stdin });
    expect(jobs[0].rows.map((row) => [row.key, promptOf(row)])).toEqual([
      ["1", '{{n}} $& / 9007199254740993 as {"a":{"b":1}}'],
      ["2", 'b / [1.0] as {"a":{"b":1}}'],
    ]);
  });

  it("sends raw requests and numeric keys digit for digit, on the model they name", async () => {
    const { box, creates } = await batchSandbox();
    const request = '{"contents":[{"parts":[{"text":"x"}]}],"generationConfig":{"seed":9007199254740993}}';
    box.write("a.jsonl", `{"key":12345678901234567890,"model":"models/gemini-x","request":${request}}\n`);
    await box.ok(["submit", "a.jsonl"]);
    expect(creates()[0].path).toBe("models/gemini-x:batchGenerateContent");
    expect(creates()[0].text).toContain(`{"request":${request},"metadata":{"key":"12345678901234567890"}}`);
  });

  it("lays the flags over each row's own settings, in either spelling", async () => {
    const { box, jobs, submit } = await batchSandbox();
    box.write("schema.json", { type: "string" });
    const raw = { key: "r", contents: turn("x"), generation_config: { max_output_tokens: 5, top_k: 2 } };
    const flags = ["--max-tokens", "99", "--schema", "schema.json", "--config", '{"seed":1}'];
    await submit([raw, { key: "p", prompt: "y", system: "Be kind." }], ...flags);
    const shared = {
      maxOutputTokens: 99,
      seed: 1,
      responseMimeType: "application/json",
      responseSchema: { type: "STRING" },
    };
    expect(jobs[0].rows.map(({ request }) => request)).toEqual([
      { contents: turn("x"), generationConfig: { ...shared, topK: 2 } },
      { contents: turn("y"), systemInstruction: { parts: [{ text: "Be kind." }] }, generationConfig: shared },
    ]);
  });

  it("asks the image model for images", async () => {
    const { jobs, submit } = await batchSandbox({ env: { QUIVER_IMAGE_MODEL: "painter" } });
    await submit(prompts(1), "--aspect", "16:9");
    expect(jobs[0].model).toBe("painter");
    expect(jobs[0].rows[0].request.generationConfig).toEqual({
      responseModalities: ["TEXT", "IMAGE"],
      imageConfig: { aspectRatio: "16:9" },
    });
  });
});

describe("bad input", () => {
  it("names every bad row by its line, and sends nothing", async () => {
    const { box, fake } = await batchSandbox();
    const lines = [
      '{"key":"a","prompt":"fine"}',
      '{"key":"a","prompt":"again"}',
      '{"key":"b","prompt":" "}',
      '{"key":"c",}',
      '{"key":"d","promt":"x"}',
      '{"key":"e","request":{"contents":[{"text":"x"}]}}',
      '{"key":"f","request":{"contents":[{"parts":[{"text":"x"}]}],"config":{}}}',
      '{"key":null,"prompt":"x"}',
      "7",
    ];
    box.write("a.jsonl", lines.join("\n"));
    const { code, error } = await box.run(["submit", "a.jsonl"]);
    expect(code).toBe(2);
    expect(error.message).toBe('a.jsonl: line 2: the key "a" is also on line 1 (and 7 more bad rows)');
    const causes = [
      /also on/,
      /empty/,
      /column 12/,
      /no "prompt"/,
      /needs parts/,
      /"config"/,
      /"key" must/,
      /object/,
    ];
    expect(error.problems).toEqual(
      causes.map((cause, index) =>
        expect.stringMatching(new RegExp(`^line ${index + 2}\\b.*${cause.source}`)),
      ),
    );
    expect(fake.requests).toEqual([]);
  });

  it.each([
    ["an empty file", "\n", [], /no rows/],
    ["a header alone", "key,prompt\n", [], /no rows/],
    ["no prompt column", "key,text\na,b\n", [], /no "prompt" among "key", "text"$/],
    ["a misspelt placeholder", "key,text\na,b\n", ["--template", "{{txt}}"], /no "txt"/],
    ["a template with no placeholder", CSV, ["--template", "{text}"], /every row would ask the same/],
    [
      "a row with nothing for the template",
      "key,text\na,\n",
      ["--template", "Say {{text}}"],
      /line 2.*empty/,
    ],
    ["an unknown --key", CSV, ["--key", "sku"], /no "sku"/],
    ["an unmarked code page", Buffer.from(CSV, "latin1"), [], /line 2 is not valid UTF-8/],
    ["an array that is cut short", '[{"prompt":"a"},\n{"prompt":"b"}', [], /never closed/],
    [
      "rows for two models",
      jsonl(["a", "b"].map((model) => ({ model, contents: turn("x") }))),
      [],
      /one model/,
    ],
    ["a bucket off Vertex AI", CSV, ["--bucket", "gs://b1"], /for Vertex AI/],
  ])("refuses %s", async (_, content, flags, message) => {
    const { box, fake } = await batchSandbox();
    const { code, error } = await box.run(["submit", "-", ...flags], { stdin: content });
    expect([code, error.message, fake.requests]).toEqual([2, expect.stringMatching(message), []]);
  });

  it("finds a bad last row before it uploads the first", async () => {
    const { fake, submit } = await batchSandbox();
    const { error } = await submit([...prompts(5000), { key: "last" }]);
    expect(error.message).toMatch(/line 5001/);
    expect(fake.requests).toEqual([]);
  });
});

describe("how rows travel", () => {
  it.each([
    ["1,000 short rows inline", prompts(1000), [], true],
    ["1,001 rows as a file", prompts(1001), [], false],
    ["11 MB in two rows as a file", ["a", "b"].map((key) => ({ key, prompt: key.repeat(5.5e6) })), [], false],
    ["five pictures as a file", prompts(5), ["--image"], false],
  ])("sends %s", async (_, rows, flags, inline) => {
    const { jobs, files, submit } = await batchSandbox();
    expect((await submit(rows, ...flags)).code).toBe(0);
    expect([jobs[0].inline, files.size]).toEqual([inline, inline ? 0 : 1]);
    expect(jobs[0].rows.map((row) => ({ key: row.key, prompt: promptOf(row) }))).toEqual(rows);
  });

  it("checks and sums up under --dry-run, with no key, no request and no state", async () => {
    const { box, fake, submit } = await batchSandbox({ env: { GEMINI_API_KEY: "" } });
    const few = (await submit(prompts(5), "--dry-run")).record;
    expect(few).toMatchObject({ dryRun: true, method: "POST", rows: 5 });
    expect(few.body.batch.inputConfig.requests.requests.at(-1)).toEqual({ $elided: "array, 2 items" });
    const many = await submit(prompts(2000), "--dry-run");
    expect(parseJsonl(many.stdout)[0]).toMatchObject({ rows: 2000, firstRow: { key: "k0" } });
    expect([fake.requests, box.exists("../home/.local")]).toEqual([[], false]);
  });
});
