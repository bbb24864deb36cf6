import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Exit } from "../../../src/base/error.ts";
import type { Bench, CommandLine, Figure } from "../bench.ts";
import { OVERSIZED_INPUTS, type OversizedInput } from "../oversized-inputs.ts";

const GNU_TIME = "/usr/bin/time";
const RECORDS = 20_000;
const TEXT = "lorem ipsum, ".repeat(1540);
const TIME = "2026-01-02T03:04:05Z";

function* queryReply(): Generator<string> {
  for (let n = 0; n < RECORDS; n++) {
    const name = `projects/demo-bench/databases/(default)/documents/large/d${n}`;
    const document = { name, fields: { text: { stringValue: TEXT } }, createTime: TIME, updateTime: TIME };
    yield `${n === 0 ? "[" : ","}${JSON.stringify({ document, readTime: TIME })}`;
  }
  yield "]";
}

function* batchResults(): Generator<string> {
  const candidates = [{ content: { role: "model", parts: [{ text: TEXT }] }, finishReason: "STOP" }];
  for (let n = 0; n < RECORDS; n++) yield `${JSON.stringify({ key: `d${n}`, response: { candidates } })}\n`;
}

/** Plays fixed replies as fast as they are taken. An emulator would need gigabytes to hold and send them. */
function answer({ url = "" }: IncomingMessage, response: ServerResponse): void {
  const metadata = { state: "BATCH_STATE_SUCCEEDED", output: { responsesFile: "files/results" } };
  const job = [JSON.stringify({ name: "batches/bench", metadata })];
  const reply = url.includes(":runQuery") ? queryReply() : url.includes(":download") ? batchResults() : job;
  pipeline(Readable.from(reply), response).catch(() => {});
}

async function refusal(bench: Bench, { name, command, pieces, refusal }: OversizedInput) {
  const [executable, ...args] = command;
  const report = join(bench.folder, "usage");
  const timed = ["-q", "-f", "%M %e", "-o", report, bench.executable(executable), ...args];
  const child = spawn(GNU_TIME, timed, {
    cwd: bench.folder,
    env: bench.env,
    stdio: ["pipe", "ignore", "pipe"],
  });
  // The pipe breaks once the input is refused.
  pipeline(Readable.from(pieces()), child.stdin).catch(() => {});
  const [stderr, [code]] = await Promise.all([child.stderr.toArray(), once(child, "close")]);
  if (code !== Exit.usage || !stderr.join("").includes(refusal))
    throw new Error(`${name}: exit ${code}, ${stderr}`);
  const [kib = 0, seconds = 0] = readFileSync(report, "utf8").split(" ").map(Number);
  return { name, seconds, peakMb: (kib * 1024) / 1e6 };
}

async function* refusals(bench: Bench): AsyncGenerator<Figure> {
  if (process.platform !== "linux" || !existsSync(GNU_TIME)) {
    yield { name: "Refusing oversized input, which needs GNU time", value: Number.NaN, unit: "" };
    return;
  }
  for (const input of OVERSIZED_INPUTS) {
    const { name, seconds, peakMb } = await refusal(bench, input);
    yield { name: `Refusing: ${name}`, value: seconds, unit: " s", atMost: 2 };
    yield { name: "its peak memory", value: peakMb, unit: " MB", atMost: 300 };
  }
}

async function* tables(bench: Bench): AsyncGenerator<Figure> {
  const [fsData, genBatch] = [bench.executable("fs-data"), bench.executable("gen-batch")];
  const out = join(bench.folder, "x.csv");
  const toStdout = (...args: string[]): CommandLine => ["sh", "-c", '"$@" > x.csv', "sh", fsData, ...args];
  const commands: Record<string, CommandLine> = {
    "list --all --out x.csv": [fsData, "list", "large", "--all", "--out", out],
    "query --all --format csv": toStdout("query", "large", "--all", "--format", "csv"),
    "query --all --format table": toStdout("query", "large", "--all", "--format", "table"),
    "export --out x.csv": [fsData, "export", "large", "--out", out],
    "gen-batch results --out x.csv": [genBatch, "results", "bench", "--out", out],
  };
  for (const [name, command] of Object.entries(commands)) {
    const { peakMb } = await bench.runWithMemory(command);
    if (bench.sizeMb(out) * 1e6 < RECORDS * TEXT.length) throw new Error(`${name} lost records`);
    rmSync(out);
    yield { name: `Peak memory, 20,000 records of 20 KB: ${name}`, value: peakMb, unit: " MB", atMost: 250 };
  }
}

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const server = createServer(answer);
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const address = server.address();
    const host = `127.0.0.1:${typeof address === "object" ? address?.port : address}`;
    Object.assign(bench.env, {
      FIRESTORE_EMULATOR_HOST: host,
      GOOGLE_CLOUD_PROJECT: "demo-bench",
      GOOGLE_GEMINI_BASE_URL: `http://${host}`,
      GEMINI_API_KEY: "bench-key",
    });
    yield* refusals(bench);
    yield* tables(bench);
  } finally {
    server.close();
  }
}
