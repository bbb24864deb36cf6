import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createReadStream, rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import type { Bench, Figure } from "../bench.ts";

const MP4_HEADER = Buffer.from("00000018667479706d703432000000006d70343269736f6d", "hex");
/** A multiple of three, so that the pieces' base64 can be joined. */
const PIECE = Buffer.concat([MP4_HEADER, randomBytes(1_000_002 - MP4_HEADER.length)]);
const PIECES: Buffer[] = Array(200).fill(PIECE);

async function sha256(pieces: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash("sha256");
  for await (const piece of pieces) hash.update(piece);
  return hash.digest("hex");
}

function* finishedJob(id: string): Generator<string> {
  yield `{"id":"${id}","status":"completed","steps":[{"type":"model_output","content":[{"type":"video",`;
  if (id === "inline") yield* ['"data":"', ...Array(PIECES.length).fill(PIECE.toString("base64")), '"'];
  else yield '"uri":"https://generativelanguage.googleapis.com/v1beta/files/large:download?alt=media"';
  yield "}]}]}";
}

export default async function* (bench: Bench): AsyncIterable<Figure> {
  let delivery = "uri";
  const server = createServer(({ method, url = "" }, response) => {
    if (method === "POST") response.end(JSON.stringify({ id: delivery, status: "in_progress" }));
    else if (url.includes("/interactions/")) Readable.from(finishedJob(delivery)).pipe(response);
    else if (url.includes(":download")) response.writeHead(302, { location: "/media" }).end();
    else if (url.includes("/files/")) response.end('{"name":"files/large","state":"ACTIVE"}');
    else
      Readable.from(PIECES).pipe(response.writeHead(200, { "content-length": PIECES.length * PIECE.length }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });
    const [video, out] = [bench.executable("gen-video"), join(bench.folder, "large.mp4")];
    for (delivery of ["uri", "inline"]) {
      const { peakMb } = await bench.runWithMemory([video, "generate", "a fox", "--out", out]);
      if ((await sha256(createReadStream(out))) !== (await sha256(PIECES)))
        throw new Error("the large video was not saved whole");
      rmSync(out);
      const how = delivery === "uri" ? "by URI" : "in base64";
      yield { name: `Peak memory, saving a 200 MB video ${how}`, value: peakMb, unit: " MB", atMost: 150 };
    }
  } finally {
    server.close();
  }
}
