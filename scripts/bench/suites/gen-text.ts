import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import type { Bench, CommandLine, Figure } from "../bench.ts";

const TURNS = 10;
const PROMPT = "What should I change next, and why? ".repeat(6);
/** About the sizes of a recorded Gemini 3 answer and its thought signature. */
const PIECES = Array.from({ length: 10 }, () => "A sentence of the answer, of no great length. ".repeat(2));
const SIGNATURE = "c2ln".repeat(350);

const INTERACTION = [
  { event_type: "interaction.created", interaction: { id: "v1_bench", status: "in_progress" } },
  { event_type: "step.start", index: 0, step: { type: "thought" } },
  { event_type: "step.delta", index: 0, delta: { type: "thought_signature", signature: SIGNATURE } },
  { event_type: "step.stop", index: 0 },
  { event_type: "step.start", index: 1, step: { type: "model_output" } },
  ...PIECES.map((text) => ({ event_type: "step.delta", index: 1, delta: { type: "text", text } })),
  { event_type: "step.stop", index: 1 },
  {
    event_type: "interaction.completed",
    interaction: { id: "v1_bench", status: "completed", usage: { total_tokens: 300 } },
  },
];

const CHUNKS = [
  ...PIECES.map((text) => ({ candidates: [{ content: { role: "model", parts: [{ text }] } }] })),
  {
    candidates: [
      {
        content: { role: "model", parts: [{ text: "", thoughtSignature: SIGNATURE }] },
        finishReason: "STOP",
      },
    ],
    usageMetadata: { totalTokenCount: 300 },
  },
];

const streamOf = (events: object[]) =>
  events.map((event) => `data: ${JSON.stringify(event)}\r\n\r\n`).join("");

export default async function* (bench: Bench): AsyncIterable<Figure> {
  const [interaction, chunks] = [streamOf(INTERACTION), streamOf(CHUNKS)];
  let requestBytes = 0;
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    requestBytes += body.length;
    response
      .writeHead(200, { "content-type": "text/event-stream" })
      .end(request.url?.endsWith("/interactions") ? interaction : chunks);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });
    const executable = bench.executable("gen-text");
    const ask = (...flags: string[]): CommandLine => [executable, "ask", PROMPT, ...flags];
    const body = JSON.stringify({ model: "gemini-3.8-flash", input: PROMPT, stream: true, store: false });
    const curl: CommandLine = ["curl", "-sfN", "--json", body, `${url}/v1beta/interactions`];
    if ((await bench.run(ask())).stdout !== `${PIECES.join("")}\n`)
      throw new Error("the answer is not whole");

    for (const [what, until, atMost] of [
      ["First text on stdout", "firstOutputMs", 2.5],
      ["One answer, whole process", "ms", 2.5],
    ] as const) {
      const [curlMs = Number.NaN, askMs = Number.NaN, classicMs = Number.NaN] = await bench.compare(
        [curl, ask(), ask("--api", "generate")],
        undefined,
        until,
      );
      yield { name: `${what}, to curl`, value: askMs / curlMs, unit: "×", atMost };
      yield { name: `${what}, with --api generate`, value: classicMs / curlMs, unit: "×", atMost };
    }

    for (const api of ["interactions", "generate"]) {
      requestBytes = 0;
      for (let turn = 0; turn < TURNS; turn++) await bench.run(ask("--api", api, "--session", api));
      yield {
        name: `Request bytes over ${TURNS} turns, --api ${api}`,
        value: requestBytes / 1000,
        unit: " kB",
      };
    }
  } finally {
    server.close();
  }
}
