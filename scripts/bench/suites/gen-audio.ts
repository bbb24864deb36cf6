import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Bench, Figure } from "../bench.ts";

const HOUR_SECONDS = 3600;
const PCM_BYTES_PER_SECOND = 48_000;
/** 150 words a minute. */
const CHARACTERS_PER_SECOND = 15;

function interaction(block: object): string {
  return JSON.stringify({ status: "completed", steps: [{ type: "model_output", content: [block] }] });
}

function speech(request: Buffer): string {
  const { length } = JSON.parse(request.toString()).input[0].content[0].text;
  const pcm = randomBytes(Math.ceil((length + 1) / CHARACTERS_PER_SECOND) * PCM_BYTES_PER_SECOND);
  return interaction({ type: "audio", mime_type: "audio/l16; rate=24000", data: pcm.toString("base64") });
}

/** Half an hour of words, each with its times. */
function words(): string {
  const annotations = Array.from({ length: 4500 }, (_, n) => ({
    type: "word_info",
    text: "word",
    start_index: 5 * n,
    end_index: 5 * n + 4,
    start_offset: `${(n * 0.4).toFixed(3)}s`,
    end_offset: `${(n * 0.4 + 0.3).toFixed(3)}s`,
  }));
  return interaction({ type: "text", text: "word ".repeat(annotations.length), annotations });
}

export default async function* (bench: Bench): AsyncIterable<Figure> {
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const origin = `http://${request.headers.host}`;
    if (request.url?.startsWith("/upload/")) {
      const file = { name: "files/a", uri: `${origin}/v1beta/files/a`, state: "ACTIVE" };
      const isLast = request.headers["x-goog-upload-command"]?.includes("finalize");
      response.setHeader("x-goog-upload-url", `${origin}/upload/v1beta/files?upload_id=a`);
      response.setHeader("x-goog-upload-status", isLast ? "final" : "active");
      response.end(JSON.stringify(isLast ? { file } : {}));
    } else response.end(body.includes("speech_config") ? speech(body) : words());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });
    const audio = bench.executable("gen-audio");
    let text = "";
    while (text.length < HOUR_SECONDS * CHARACTERS_PER_SECOND)
      text += `This sentence starts at character ${text.length}. `;
    writeFileSync(join(bench.folder, "book.txt"), text);

    const speaking = await bench.runWithMemory([audio, "speak", "@book.txt", "--out", "book.wav"]);
    if (bench.sizeMb(join(bench.folder, "book.wav")) * 1e6 < HOUR_SECONDS * PCM_BYTES_PER_SECOND)
      throw new Error("the hour of speech was not saved whole");
    yield { name: "Peak memory, making an hour of speech", value: speaking.peakMb, unit: " MB", atMost: 150 };
    const hearing = await bench.runWithMemory([audio, "transcribe", "book.wav", "--out", "book.srt"]);
    yield { name: "Peak memory, making subtitles for it", value: hearing.peakMb, unit: " MB", atMost: 150 };
  } finally {
    server.close();
  }
}
