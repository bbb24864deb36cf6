import { describe, expect, it } from "vitest";
import { failing, sseText } from "../support/gemini/fake.ts";
import { APIS, calling, PNG, textSandbox, weather } from "./service.ts";

/** A WebM file's header with one track of each type given: 1 is video, and 2 sound. */
function webm(...types) {
  const tracks = types.map((type) => `ae86d7810183810${type}`).join("");
  const size = (0x80 + tracks.length / 2).toString(16);
  const header = "1a45dfa39f4286810142f7810142f2810442f381084282847765626d4287810442858102";
  return Buffer.from(`${header}1853806701ffffffffffffff1654ae6b${size}${tracks}`, "hex");
}

function box4(type, ...content) {
  const body = Buffer.concat([Buffer.from(type), ...content.map((piece) => Buffer.from(piece))]);
  return Buffer.concat([Buffer.from((body.length + 4).toString(16).padStart(8, "0"), "hex"), body]);
}

/** An MP4 file whose index comes after its data, with a track for each handler. */
function mp4(...handlers) {
  const tracks = handlers.map((handler) =>
    box4("trak", box4("mdia", box4("hdlr", Buffer.alloc(8), handler))),
  );
  return Buffer.concat([
    box4("ftyp", "isom\0\0\0\0isom"),
    box4("mdat", Buffer.alloc(9000)),
    box4("moov", ...tracks),
  ]);
}

describe("a file's type", () => {
  it.each([
    [webm(2), [], { type: "audio", mime_type: "audio/webm" }],
    [webm(2, 1), [], { type: "video", mime_type: "video/webm" }],
    [mp4("soun"), [], { type: "audio", mime_type: "audio/m4a" }],
    [mp4("soun", "vide"), [], { type: "video", mime_type: "video/mp4" }],
    [webm(2, 1), ["--mime-type", "audio/webm"], { type: "audio", mime_type: "audio/webm" }],
    ["{}", ["--mime-type", "application/json"], { type: "text" }],
    [Buffer.alloc(64), ["--mime-type", "audio/l16"], { type: "audio", mime_type: "audio/l16" }],
  ])("follows its tracks, unless --mime-type is given: %#", async (bytes, flags, part) => {
    const { box, asked } = await textSandbox();
    box.write("clip", bytes);
    await box.ok(["ask", "Hi", "--file", "clip", ...flags]);
    expect(asked()[0].input[0].content[0]).toMatchObject(part);
  });

  it("stays text for the notes beside a recording that --mime-type is for", async () => {
    const { box, asked } = await textSandbox();
    box.write("a.webm", webm(1, 2));
    box.write("notes.txt", "Names");
    await box.ok(["ask", "Hi", "--file", "a.webm", "--file", "notes.txt", "--mime-type", "audio/webm"]);
    expect(asked()[0].input[0].content.map(({ type }) => type)).toEqual(["text", "audio", "text", "text"]);
  });
});

describe.each(APIS)("a bound that the %s API refuses", (api) => {
  const SCHEMA = { type: "object", properties: { minItems: { type: "array", minItems: 2, maxItems: 3 } } };
  const ask = ["ask", "Hi", "--api", api, "--schema", JSON.stringify(SCHEMA)];
  const sent = (body) =>
    (body.response_format?.schema ?? body.generationConfig.responseJsonSchema).properties;

  it("is asked for in words, and still checked", async () => {
    const { box, asked } = await textSandbox([failing(400, "INVALID_ARGUMENT"), '{"minItems":[1]}']);
    expect((await box.run(ask)).error.code).toBe("SCHEMA_MISMATCH");
    expect(sent(asked()[1])).toEqual({
      minItems: { type: "array", description: "At least 2 items. At most 3 items." },
    });
  });

  it("goes alone where the refusal names it, and a refusal that stays is told", async () => {
    const { box, asked } = await textSandbox([failing(400, "INVALID_ARGUMENT", 'Unknown name "max_items"')]);
    expect([(await box.run(ask)).code, asked().length]).toEqual([2, 3]);
    expect(sent(asked()[1]).minItems).toEqual({
      type: "array",
      minItems: 2,
      description: "At most 3 items.",
    });
  });

  it("is still checked in a tool's arguments", async () => {
    const { box } = await textSandbox([failing(400, "INVALID_ARGUMENT"), calling("Oslo"), "No."]);
    box.write("t.json", [{ ...weather, parameters: { properties: { city: { pattern: "^a\\:" } } } }]);
    const { record } = await box.ok(["ask", "Hi", "--api", api, "--tools", "t.json", "--format", "json"]);
    expect(record.calls[0].error).toContain("does not match");
  });
});

it("reads a refusal that comes as an event", async () => {
  const error = { code: "quota_exceeded", message: "Quota exceeded for the day." };
  const { box, asked } = await textSandbox([
    (_, response) => void response.writeHead(429).end(sseText([{ event_type: "error", error }])),
  ]);
  expect((await box.run(["ask", "Hi"])).error).toMatchObject({ code: "DAILY_QUOTA", message: error.message });
  expect(asked()).toHaveLength(1);
});

it.each(["Same.", undefined])("counts a citation from the part that it names, quoting %s", async (text) => {
  const parts = [{ text: "Hm", thought: true }, { text: "Same. É " }, { text: "Same." }];
  const groundingMetadata = {
    groundingChunks: [{ web: { uri: "https://a.example/" } }],
    groundingSupports: [{ segment: { partIndex: 2, endIndex: 5, text }, groundingChunkIndices: [0] }],
  };
  const { box } = await textSandbox([
    () => ({ candidates: [{ content: { parts }, finishReason: "STOP", groundingMetadata }] }),
  ]);
  const { record } = await box.ok(["ask", "Hi", "--api", "generate", "--no-stream", "--format", "json"]);
  expect(record.citations[0].spans).toEqual([[8, 13]]);
});

describe("on Vertex AI", () => {
  it.each([
    [["--location", "europe-west4"], "/publishers/google/models/gemini-3.8-flash:stream"],
    [["--location", "eu"], "/locations/eu/interactions"],
    [["--model", "gemini-2.5-pro"], "/publishers/google/models/gemini-2.5-pro:stream"],
    [["--model", "meta/llama-5"], "/locations/global/publishers/meta/models/llama-5:stream"],
  ])("%j goes to the API that serves it", async (flags, path) => {
    const { box } = await textSandbox(undefined, { vertex: true });
    expect((await box.ok(["ask", "Hi", "--dry-run", ...flags])).record.url).toContain(path);
  });

  it("names the locations for what only Interactions can do", async () => {
    const { box } = await textSandbox(undefined, { vertex: true });
    const { error } = await box.run(["ask", "Hi", "--store", "--location", "europe-west4"]);
    expect(error.hint).toContain("global, us and eu");
  });
});

describe("further request fields", () => {
  it("merges --extra-body, with exact numbers, and adds to the tools", async () => {
    const { box, fake } = await textSandbox();
    const extra = '{"generation_config":{"n":9007199254740993,"seed":null},"tools":[{"type":"new"}]}';
    await box.ok(["ask", "Hi", "--search", "--seed", "1", "--temperature", "0", "--extra-body", extra]);
    expect(fake.requests[0].text).toContain(
      '"tools":[{"type":"google_search"},{"type":"new"}],"generation_config":{"temperature":0,"n":9007199254740993}',
    );
  });

  it("keeps an MCP server's headers out of a dry run", async () => {
    const { box } = await textSandbox();
    const flags = ["--mcp", "d=https://a.example/", "--mcp-header", "d=X-Key: hush", "--dry-run"];
    expect((await box.ok(["ask", "Hi", ...flags])).record.body.tools[0].headers).toEqual({
      "X-Key": "[redacted]",
    });
  });

  it.each([
    [["--file-search", "s", "--search"], /--file-search/],
    [["--mcp", "https://a.example/"], /a name/],
    [["--mcp-header", "d=A: b"], /no --mcp is named d/],
    [["--near", "91,0"], /latitude/],
    [["--video-start", "5", "--file", "a.png"], /need a video/],
    [["--video-start", "1:30", "--video-end", "90s"], /not after/],
    [["--resolution", "low"], /needs an image or a video/],
    [["--extra-body", '{"stream":false}'], /stream is set by/],
    [["--extra-body", '{"generationConfig":{"candidateCount":2}}'], /billed/],
    [["--background", "--top-k", "3"], /rules out --background/],
  ])("are refused unsent for %j", async (flags, message) => {
    const { box, fake } = await textSandbox();
    box.write("a.png", PNG);
    const { code, error } = await box.run(["ask", "Hi", ...flags]);
    expect([code, error.message, fake.requests]).toEqual([2, expect.stringMatching(message), []]);
  });
});

describe("embed", () => {
  const ROUTE = "POST models/{model}:batchEmbedContents";
  /** Counts a token for each word, as it was before any cut. */
  const embedder = ({ json: { requests } }) => ({
    embeddings: requests.map(() => ({ values: [1] })),
    usageMetadata: {
      promptTokenCount: requests.flatMap(({ content }) => content.parts[0].text.split(" ")).length,
    },
  });

  it.each([
    [[], { content: { parts: [{ text: "fox" }] } }],
    [["--task", "fact-verification"], { content: { parts: [{ text: "task: fact checking | query: fox" }] } }],
    [["--task", "retrieval-document"], { content: { parts: [{ text: "title: none | text: fox" }] } }],
    [["--title", "Zoo"], { content: { parts: [{ text: "title: Zoo | text: fox" }] } }],
    [
      ["--task", "clustering", "--model", "gemini-embedding-001"],
      { content: { parts: [{ text: "fox" }] }, taskType: "CLUSTERING" },
    ],
  ])("tells the model its task for %j", async (flags, request) => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, embedder);
    await box.ok(["embed", "fox", ...flags]);
    expect(fake.requests[0].json.requests).toEqual([{ model: expect.any(String), ...request }]);
  });

  it("names the input that was cut, and no other that is long", async () => {
    const { box, fake } = await textSandbox();
    fake.on(ROUTE, embedder);
    const { records, notices } = await box.ok([
      "embed",
      "a",
      "b ".repeat(8000),
      "c ".repeat(9000),
      "d",
      "--with-input",
    ]);
    expect(records.map(({ truncated }) => truncated)).toEqual([undefined, undefined, true, undefined]);
    expect(notices[0]).toMatch(/^Input 3: .*8192/);
  });

  it("believes Vertex AI where it says that an input was cut", async () => {
    const { box, fake } = await textSandbox(undefined, { vertex: true });
    fake.on("POST models/{model}:embedContent", { embedding: { values: [1] }, truncated: true });
    expect(await box.ok(["embed", "a"])).toMatchObject({
      stdout: '{"$vector":[1]}\n',
      notices: expect.arrayContaining([expect.stringContaining("cut")]),
    });
  });
});
