import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { join } from "node:path";
import { countLines } from "../../../src/base/files/text-stream.ts";
import type { Bench, Figure } from "../bench.ts";

const ROWS = 100_000;
const MOST_MB = 250;
const REVIEW = "The kettle boils fast, but its lid rattles and the café-style spout drips. ".repeat(6);

const lines = (line: (row: number) => string) =>
  Array.from({ length: ROWS }, (_, row) => `${line(row)}\n`).join("");

/** Takes an upload, counting its lines, and has every job succeed at once with its results backwards. */
class BatchServer {
  uploadedRows = 0;
  private readonly results = lines((row) =>
    JSON.stringify({
      key: `review-${ROWS - 1 - row}`,
      response: {
        candidates: [{ content: { role: "model", parts: [{ text: REVIEW }] }, finishReason: "STOP" }],
        usageMetadata: { promptTokenCount: 120, candidatesTokenCount: 110, totalTokenCount: 230 },
      },
    }),
  );

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const command = String(request.headers["x-goog-upload-command"]);
    for await (const chunk of request) {
      if (command.startsWith("upload")) this.uploadedRows += countLines(chunk.toString("latin1"));
    }
    const origin = `http://${request.headers.host}`;
    response.setHeader("x-goog-upload-url", `${origin}/upload/v1beta/files?upload_id=1`);
    if (request.url?.includes(":download")) response.end(this.results);
    else if (request.url?.startsWith("/upload")) {
      const file = { name: "files/rows", uri: `${origin}/v1beta/files/rows`, state: "ACTIVE" };
      response.end(JSON.stringify(command.includes("finalize") ? { file } : {}));
    } else {
      const metadata = { state: "BATCH_STATE_SUCCEEDED", output: { responsesFile: "files/results" } };
      response.end(JSON.stringify({ name: "batches/bench", metadata }));
    }
  }
}

export default async function* (bench: Bench): AsyncIterable<Figure> {
  const batches = new BatchServer();
  const server = createServer((request, response) => batches.answer(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });
    const batch = bench.executable("gen-batch");

    const inputs = [
      {
        file: "rows.jsonl",
        flags: [],
        content: lines((row) => JSON.stringify({ key: `review-${row}`, prompt: REVIEW })),
      },
      {
        file: "rows.csv",
        flags: ["--template", "Rate: {{text}}"],
        content: `id,text\n${lines((row) => `review-${row},"${REVIEW}"`)}`,
      },
    ];
    for (const { file, flags, content } of inputs) {
      writeFileSync(join(bench.folder, file), content);
      batches.uploadedRows = 0;
      const { peakMb } = await bench.runWithMemory([batch, "submit", file, ...flags]);
      if (batches.uploadedRows !== ROWS) throw new Error(`${batches.uploadedRows} rows of ${file} arrived`);
      const size = Math.round(bench.sizeMb(join(bench.folder, file)));
      const name = `Peak memory, checking and sending 100,000 rows (${file}, ${size} MB)`;
      yield { name, value: peakMb, unit: " MB", atMost: MOST_MB };
    }

    const { peakMb } = await bench.runWithMemory([batch, "results", "bench", "--out", "results.jsonl"]);
    const joined = readFileSync(join(bench.folder, "results.jsonl"), "utf8");
    if (countLines(joined) !== ROWS || !joined.startsWith('{"key":"review-0","text"'))
      throw new Error("the results were not joined in order");
    yield { name: "Peak memory, joining 100,000 results", value: peakMb, unit: " MB", atMost: MOST_MB };
  } finally {
    server.close();
  }
}
