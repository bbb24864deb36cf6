import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { on, once } from "node:events";
import { closeSync, ftruncateSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type WebSocket, WebSocketServer } from "ws";
import { type Bench, type Figure, median } from "../bench.ts";

const FRAMES = 500;
const TURN_SECONDS = 10;
const INPUT_BYTES_A_SECOND = 32_000;
const OUTPUT_BYTES_A_SECOND = 48_000;

/** A frame of 40 ms, the size that Gemini sends. */
const PCM = randomBytes(OUTPUT_BYTES_A_SECOND / 25);
const inlineData = { mimeType: "audio/pcm;rate=24000", data: PCM.toString("base64") };
const SOUND = JSON.stringify({ serverContent: { modelTurn: { parts: [{ inlineData }] } } });
const TURN_END = JSON.stringify({
  serverContent: { outputTranscription: { text: "Go on." }, turnComplete: true },
});

/** Milliseconds from each frame's being sent until its output can be read, loopback and pipe included. */
async function latencies(bench: Bench, server: WebSocketServer, flags: string[]): Promise<number[]> {
  const args = ["stream", "-", ...flags];
  const child = spawn(bench.executable("gen-live"), args, {
    env: bench.env,
    stdio: ["pipe", "pipe", "ignore"],
  });
  const output = on(child.stdout, "data", { close: ["end"] });
  const [socket] = await once(server, "ready");
  if (!flags.includes("--raw")) await output.next();
  const times: number[] = [];
  for (let frame = 0; frame < FRAMES; frame++) {
    await sleep(5);
    const start = performance.now();
    socket.send(SOUND);
    if ((await output.next()).done) throw new Error(`gen-live ${args.join(" ")} ended early`);
    times.push(performance.now() - start);
  }
  socket.send(TURN_END);
  child.stdin.end();
  await once(child, "close");
  return times.sort((a, b) => a - b);
}

/** Answers every ten seconds of the microphone with ten of speech, and sends no resumption handle. */
function converse(socket: WebSocket): void {
  let heard = 0;
  socket.on("message", (json) => {
    heard += Buffer.byteLength(JSON.parse(String(json)).realtimeInput?.audio?.data ?? "", "base64");
    if (heard < TURN_SECONDS * INPUT_BYTES_A_SECOND) return;
    heard -= TURN_SECONDS * INPUT_BYTES_A_SECOND;
    for (let frame = 1; frame <= TURN_SECONDS * 25; frame++) socket.send(SOUND);
    // A real server would not run further ahead of its listener than this either.
    socket.pause();
    socket.send(TURN_END, () => socket.resume());
  });
}

/** Peak memory for a conversation with so many minutes of audio each way, run as fast as it will go. */
async function peakMb(bench: Bench, minutes: number): Promise<number> {
  const microphone = openSync(join(bench.folder, "in.pcm"), "w");
  ftruncateSync(microphone, minutes * 60 * INPUT_BYTES_A_SECOND);
  closeSync(microphone);
  writeFileSync(join(bench.folder, "run.sh"), '"$1" stream in.pcm --raw --linger 2s | wc -c');
  const { stdout, peakMb } = await bench.runWithMemory(["sh", "run.sh", bench.executable("gen-live")]);
  if (Number(stdout) !== minutes * 60 * OUTPUT_BYTES_A_SECOND)
    throw new Error(`only ${stdout} bytes were played`);
  return peakMb;
}

export default async function* (bench: Bench): AsyncIterable<Figure> {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  server.on("connection", (socket) =>
    socket.once("message", () => {
      socket.send('{"setupComplete":{}}');
      server.emit("ready", socket);
    }),
  );
  await once(server, "listening");
  try {
    const address = server.address();
    const url = `http://127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: "bench-key" });

    for (const [form, flags] of Object.entries({ "JSON Lines": [], "raw PCM": ["--raw"] })) {
      const times = await latencies(bench, server, flags);
      const worst = times[Math.floor(FRAMES * 0.99)] ?? Number.NaN;
      yield { name: `Frame to output, ${form}, median`, value: median(times), unit: " ms", atMost: 10 };
      yield { name: `Frame to output, ${form}, 99th percentile`, value: worst, unit: " ms", atMost: 10 };
    }

    server.on("ready", converse);
    const [short, long] = [await peakMb(bench, 10), await peakMb(bench, 60)];
    yield { name: "Peak memory, an hour of audio each way", value: long, unit: " MB" };
    yield { name: "The same, to that of ten minutes", value: long / short, unit: "×", atMost: 1.2 };
  } finally {
    server.close();
  }
}
