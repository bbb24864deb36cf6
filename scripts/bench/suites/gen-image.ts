import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import type { Bench, CommandLine, Figure } from "../bench.ts";

const LARGE_IMAGE_BYTES = 20e6;
const PNG_HEADER = Buffer.from("89504e470d0a1a0a0000000d4948445200001000000010000802000000", "hex");

function replyWith(imageBytes: number): string {
  const data = Buffer.concat([PNG_HEADER, randomBytes(imageBytes - PNG_HEADER.length)]).toString("base64");
  return JSON.stringify({
    candidates: [
      {
        content: { role: "model", parts: [{ inlineData: { mimeType: "image/png", data } }] },
        finishReason: "STOP",
      },
    ],
    usageMetadata: { promptTokenCount: 3, candidatesTokenCount: 1120, totalTokenCount: 1123 },
  });
}

export default async function* (bench: Bench): AsyncIterable<Figure> {
  const [small, large] = [replyWith(1000), replyWith(LARGE_IMAGE_BYTES)];
  const server = createServer((request, response) => {
    request.resume().on("end", () => {
      response
        .writeHead(200, { "content-type": "application/json" })
        .end(request.url?.includes("/large:") ? large : small);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });
    const [image, quota] = [bench.executable("gen-image"), bench.executable("gen-quota")];
    const generate = (model: string): CommandLine => [
      image,
      "generate",
      "a fox",
      "--model",
      model,
      "--out",
      `${model}.png`,
      "--force",
    ];
    const body = JSON.stringify({ contents: [{ role: "user", parts: [{ text: "a fox" }] }] });
    const curl: CommandLine = [
      "curl",
      "-sf",
      "-H",
      "content-type: application/json",
      "-d",
      body,
      "-o",
      "curl.json",
      `${url}/v1beta/models/small:generateContent`,
    ];

    await bench.run([
      quota,
      "set",
      "--model",
      "limited",
      "--rpm",
      "100000",
      "--tpm",
      "100000000",
      "--daily-tokens",
      "100000000",
    ]);
    const [curlMs = Number.NaN, plainMs = Number.NaN, limitedMs = Number.NaN] = await bench.compare([
      curl,
      generate("small"),
      generate("limited"),
    ]);
    yield { name: "One image, whole process, to curl", value: plainMs / curlMs, unit: "×", atMost: 3.5 };
    yield {
      name: "The same with limits and a daily cap set",
      value: limitedMs / curlMs,
      unit: "×",
      atMost: 3.5,
    };

    const saving = await bench.runWithMemory(generate("large"));
    if (statSync(join(bench.folder, "large.png")).size !== LARGE_IMAGE_BYTES)
      throw new Error("the large image was not saved whole");
    yield { name: "Peak memory, saving a 20 MB image", value: saving.peakMb, unit: " MB", atMost: 300 };
    const editing = await bench.runWithMemory([image, "edit", "large.png", "at night", "--model", "large"]);
    yield {
      name: "Peak memory, editing a 20 MB image into another",
      value: editing.peakMb,
      unit: " MB",
      atMost: 300,
    };
  } finally {
    server.close();
  }
}
