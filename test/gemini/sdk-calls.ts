import { calling, PDF, PNG, weather } from "../gen-text/service.ts";

const TEXT = "gemini-3.8-flash";
const IMAGE = "gemini-nano-banana-2.1";
const SCHEMA = { type: "object", properties: { n: { type: "integer" } } };
const VIDEO = "https://a.example/talk.mp4";
const MCP = "https://mcp.example/";
const { command: _, parameters, ...described } = weather;
const declared = { ...described, parametersJsonSchema: parameters };
const png = { mimeType: "image/png", data: PNG.toString("base64") };
const turn = (...content) => [{ type: "user_input", content }];
const HI = turn({ type: "text", text: "Hi" });
const LONG = [{ text: "Once", finish: "CONTINUATION", token: "t1" }, "upon"];

export const FILES = {
  "a.png": PNG,
  "a.pdf": PDF,
  "tools.json": [weather],
  "rows.jsonl": '{"key":"a","prompt":"Hi"}\n',
};

const SETTINGS = `--system Brief --thinking low --thoughts --temperature 0 --top-p 0.5 --seed 7 --stop END --max-tokens 99 --schema ${JSON.stringify(SCHEMA)}`;
const TOOLS = `--search --url-context --code --near 59.9,10.7`;
const WINDOW = `--file ${VIDEO} --video-start 1:30 --video-end 100.5 --fps 2 --resolution low`;

const interact = (fields) => async (ai) => {
  const reply = await ai.interactions.create({
    model: TEXT,
    input: HI,
    store: false,
    stream: true,
    ...fields,
  });
  if (Symbol.asyncIterator in reply) await Array.fromAsync(reply);
};
const generate =
  (config, contents = "Hi", model = TEXT) =>
  async (ai) =>
    Array.fromAsync(await ai.models.generateContentStream({ model, contents, config }));
const research = (fields) => (ai) =>
  ai.interactions.create({
    ...{ agent: "deep-research-preview-04-2026", background: true, store: true, ...fields },
    agent_config: { type: "deep-research", thinking_summaries: "auto" },
  });
const talk = (config) => (ai) =>
  new Promise((resolve) => {
    const transcribed = {
      inputAudioTranscription: {},
      outputAudioTranscription: {},
      responseModalities: ["AUDIO"],
    };
    const sessionResumption = ai.vertexai ? { transparent: true } : {};
    const callbacks = { onmessage() {}, onclose: resolve };
    ai.live
      .connect({
        model: "gemini-3.8-live",
        config: { ...transcribed, sessionResumption, ...config },
        callbacks,
      })
      .catch(resolve);
  });

/**
 * Each kind of call: our command line, and the same through the SDK. `replies` are the model's, `only` names
 * the one backend that has it, and `first` compares no more than the first request.
 */
export const CALLS = [
  ["gen-text ask Hi", interact({})],
  ["gen-text ask Hi --no-stream --store", interact({ stream: false, store: true })],
  [
    "gen-text ask Hi --background",
    interact({ stream: false, store: true, background: true }),
    { first: true },
  ],
  ["gen-text ask Hi", interact({}), { replies: LONG }],
  ["gen-text ask Hi --store --no-stream", interact({ store: true, stream: false }), { replies: LONG }],
  [
    `gen-text ask Hi ${SETTINGS}`,
    interact({
      system_instruction: "Brief",
      response_format: { type: "text", mime_type: "application/json", schema: SCHEMA },
      generation_config: {
        ...{ thinking_level: "low", thinking_summaries: "auto", temperature: 0, top_p: 0.5, seed: 7 },
        ...{ stop_sequences: ["END"], max_output_tokens: 99 },
      },
    }),
  ],
  [
    `gen-text ask Hi --tools tools.json ${TOOLS} --mcp d=${MCP} --mcp-header d=X-Key:k`,
    interact({
      tools: [
        { type: "function", ...described, parameters },
        ...["google_search", "url_context", "code_execution"].map((type) => ({ type })),
        { type: "google_maps", latitude: 59.9, longitude: 10.7 },
        { type: "mcp_server", name: "d", url: MCP, headers: { "X-Key": "k" } },
      ],
    }),
  ],
  [
    "gen-text ask Hi --file-search s",
    interact({ tools: [{ type: "file_search", file_search_store_names: ["fileSearchStores/s"] }] }),
    { only: "gemini" },
  ],
  [
    `gen-text ask Hi ${WINDOW}`,
    interact({
      input: turn(
        {
          ...{ type: "video", uri: VIDEO, mime_type: "video/mp4", resolution: "low" },
          processing: { type: "static", start_offset: "90s", end_offset: "100.5s", fps: 2 },
        },
        { type: "text", text: "Hi" },
      ),
    }),
  ],
  ["gen-text interactions get v1_a", (ai) => ai.interactions.get("v1_a")],
  ["gen-text interactions cancel v1_a", (ai) => ai.interactions.cancel("v1_a")],
  ["gen-text interactions delete v1_a", (ai) => ai.interactions.delete("v1_a")],

  [
    "gen-text ask Hi --api generate --no-stream",
    (ai) => ai.models.generateContent({ model: TEXT, contents: "Hi" }),
  ],
  ["gen-text ask Hi --api generate", generate(), { replies: LONG }],
  ["gen-text ask Hi --model google/gemini-x", generate({}, "Hi", "google/gemini-x"), { only: "vertex" }],
  [
    `gen-text ask Hi ${SETTINGS} --top-k 3 --safety hate-speech=off`,
    generate({
      ...{ systemInstruction: "Brief", temperature: 0, topP: 0.5, topK: 3, seed: 7, stopSequences: ["END"] },
      ...{ maxOutputTokens: 99, responseMimeType: "application/json", responseJsonSchema: SCHEMA },
      thinkingConfig: { thinkingLevel: "LOW", includeThoughts: true },
      safetySettings: [{ category: "HARM_CATEGORY_HATE_SPEECH", threshold: "OFF" }],
    }),
  ],
  [
    `gen-text ask Hi --api generate ${TOOLS}`,
    generate({
      tools: [{ googleSearch: {} }, { urlContext: {} }, { codeExecution: {} }, { googleMaps: {} }],
      toolConfig: { retrievalConfig: { latLng: { latitude: 59.9, longitude: 10.7 } } },
    }),
  ],
  [
    `gen-text ask Hi --api generate --file-search s --mcp d=${MCP}`,
    generate({
      tools: [
        { fileSearch: { fileSearchStoreNames: ["fileSearchStores/s"] } },
        { mcpServers: [{ name: "d", streamableHttpTransport: { url: MCP } }] },
      ],
    }),
    { only: "gemini" },
  ],
  [
    "gen-text ask Hi --api generate --no-stream --tools tools.json",
    async (ai) => {
      const chat = ai.chats.create({
        model: TEXT,
        config: { tools: [{ functionDeclarations: [declared] }] },
      });
      await chat.sendMessage({ message: "Hi" });
      await chat.sendMessage({
        message: { functionResponse: { name: "weather", response: { output: '{"city":"Oslo"}' } } },
      });
    },
    { replies: [calling("Oslo"), "Cold."] },
  ],
  [
    `gen-text ask Hi --api generate ${WINDOW}`,
    generate({}, [
      {
        fileData: { fileUri: VIDEO, mimeType: "video/mp4" },
        videoMetadata: { startOffset: "90s", endOffset: "100.5s", fps: 2 },
        mediaResolution: { level: "MEDIA_RESOLUTION_LOW" },
      },
      "Hi",
    ]),
  ],
  [`gen-text ask Hi --cache c --model ${TEXT}`, generate({ cachedContent: "cachedContents/c" })],

  ["gen-text count Hi", (ai) => ai.models.countTokens({ model: TEXT, contents: "Hi" })],
  ...["gemini-embedding-001", "text-embedding-005"].map((model) => [
    `gen-text embed Hi --model ${model} --task retrieval-document --title T --dimensions 8`,
    (ai) =>
      ai.models.embedContent({
        model,
        contents: "Hi",
        config: { taskType: "RETRIEVAL_DOCUMENT", title: "T", outputDimensionality: 8 },
      }),
  ]),
  [
    "gen-text embed --file a.png",
    (ai) => ai.models.embedContent({ model: "gemini-embedding-2", contents: { inlineData: png } }),
  ],
  ["gen-text models", (ai) => ai.models.list()],
  [
    "gen-text cache create Hi --system Brief --ttl 30m --name n",
    (ai) =>
      ai.caches.create({
        model: TEXT,
        config: { contents: "Hi", systemInstruction: "Brief", ttl: "1800s", displayName: "n" },
      }),
  ],
  ["gen-text cache list", (ai) => ai.caches.list()],
  ["gen-text cache delete c", (ai) => ai.caches.delete({ name: "c" })],
  [
    "gen-text files upload a.pdf",
    (ai) =>
      ai.files.upload({
        file: new Blob([PDF]),
        config: { mimeType: "application/pdf", displayName: "a.pdf" },
      }),
    { only: "gemini" },
  ],
  ["gen-text files list", (ai) => ai.files.list(), { only: "gemini" }],
  ["gen-text files delete f", (ai) => ai.files.delete({ name: "f" }), { only: "gemini" }],

  [
    "gen-image edit a.png Hi --aspect 16:9 --size 2K --search",
    (ai) =>
      ai.models.generateContent({
        model: IMAGE,
        contents: [{ inlineData: png }, "Hi"],
        config: {
          responseModalities: ["TEXT", "IMAGE"],
          imageConfig: { aspectRatio: "16:9", imageSize: "2K" },
          tools: [{ googleSearch: {} }],
        },
      }),
  ],
  [
    "gen-image generate Hi --previous v1_a --aspect 16:9",
    async (ai) => {
      await ai.interactions.get("v1_a").catch(() => {});
      const response_format = { type: "image", aspect_ratio: "16:9" };
      await ai.interactions.create({
        model: IMAGE,
        input: HI,
        previous_interaction_id: "v1_a",
        store: true,
        response_format,
      });
    },
  ],

  ["gen-research start Hi", research({ input: "Hi" }), { replies: [() => ({ id: "v1_a" })] }],
  [
    "gen-research start Hi --file a.pdf",
    research({
      input: [
        { type: "document", mime_type: "application/pdf", data: btoa(PDF) },
        { type: "text", text: "Hi" },
      ],
    }),
    { replies: [() => ({ id: "v1_a" })] },
  ],

  [
    `gen-batch submit rows.jsonl --name n --schema ${JSON.stringify(SCHEMA)}`,
    (ai) => {
      const config = {
        responseMimeType: "application/json",
        responseSchema: { ...SCHEMA, propertyOrdering: ["n"] },
      };
      return ai.batches.create({
        model: TEXT,
        src: [{ contents: "Hi", config, metadata: { key: "a" } }],
        config: { displayName: "n TAG" },
      });
    },
    { only: "gemini" },
  ],
  [
    "gen-batch submit rows.jsonl --name n --bucket gs://bucket",
    (ai) =>
      ai.batches.create({
        model: TEXT,
        src: "gs://bucket/TAG/input.jsonl",
        config: { displayName: "n TAG", dest: "gs://bucket/TAG/output" },
      }),
    { only: "vertex" },
  ],
  ["gen-batch status 12", (ai) => ai.batches.get({ name: ai.vertexai ? "12" : "batches/12" })],
  ["gen-batch cancel 12", (ai) => ai.batches.cancel({ name: ai.vertexai ? "12" : "batches/12" })],
  ["gen-batch list", (ai) => ai.batches.list()],

  [
    "gen-live talk --text Hi --voice Kore --system Brief --temperature 0 --compress-at 9 --compress-to 5 --tools tools.json",
    talk({
      ...{ systemInstruction: "Brief", temperature: 0 },
      speechConfig: { voiceConfig: { prebuiltVoiceConfig: { voiceName: "Kore" } } },
      contextWindowCompression: { triggerTokens: "9", slidingWindow: { targetTokens: "5" } },
      tools: [{ functionDeclarations: [{ ...declared, behavior: "BLOCKING" }] }],
    }),
    { location: "us-central1" },
  ],
];
