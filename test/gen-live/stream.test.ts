import { once } from "node:events";
import { describe, expect, it } from "vitest";
import { API_KEY } from "../support/gemini/fake.ts";
import { png } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import {
  call,
  DONE,
  heard,
  INTERRUPTED,
  jsonLines,
  liveSandbox,
  pcmOf,
  said,
  sound,
  wavOf,
} from "./fake-live.ts";

const MIB = 1024 * 1024;
const ASK = JSON.stringify({ name: "ask", description: "Ask" });

/** Waits until a count of bytes has stopped growing, and returns it. */
async function levelledOff(count) {
  for (let before = -1; before !== count(); await new Promise((resolve) => setTimeout(resolve, 400)))
    before = count();
  return count();
}

describe("JSON Lines", () => {
  it("sends each kind of line, and prints each event while the input is still open", async () => {
    const { box, live, startStream } = await liveSandbox();
    const run = startStream();
    run.write(
      { type: "image", file: box.write("a.png", png(1)) },
      { type: "audio", data: "AQI=", rate: 8000 },
      { type: "audio", file: box.write("a.wav", wavOf(16000, "16", [0x0403])) },
    );
    const peer = await live.accept();
    expect((await peer.readUntil((m) => m.realtimeInput.audioStreamEnd)).map((m) => m.realtimeInput)).toEqual(
      [
        { video: { mimeType: "image/png", data: png(1).toString("base64") } },
        { audio: { mimeType: "audio/pcm;rate=8000", data: "AQI=" } },
        { audio: { mimeType: "audio/pcm;rate=16000", data: "AwQ=" } },
        { audioStreamEnd: true },
      ],
    );
    peer.send(heard("Hi"), said("Hello"), sound([5, 6]));
    await run.saw("audio");
    run.write({ type: "end" });
    peer.send(DONE);
    expect(await run.done).toMatchObject({
      code: 0,
      records: [
        { type: "ready", model: "gemini-3.8-live", resumed: false },
        { type: "transcript", role: "user", text: "Hi" },
        { type: "transcript", role: "model", text: "Hello" },
        { type: "audio", rate: 24000, data: "BQY=" },
        { type: "turnComplete", turn: 1, user: "Hi", text: "Hello" },
      ],
    });
  });

  it("waits for a reply to each text, and no longer where one reply answered two", async () => {
    const { box, live } = await liveSandbox();
    const file = box.write("in.jsonl", jsonLines({ type: "text", text: "a" }, { type: "text", text: "b" }));
    for (const [linger, replies] of [
      ["10m", ["A", "B"]],
      ["1ms", ["AB"]],
    ]) {
      const done = box.ok(["stream", file, "--linger", linger]);
      const peer = await live.accept();
      await peer.readUntil((message) => message.realtimeInput.text === "b");
      for (const reply of replies) peer.send(said(reply), DONE);
      expect((await done).records.flatMap(({ turn, text }) => (turn ? text : []))).toEqual(replies);
    }
  });

  it("hands a tool without a command to the caller, whose numbers arrive exact", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream("--tools", ASK);
    run.write({ type: "text", text: "Go" });
    const peer = await live.accept();
    await peer.next();
    peer.send(call("a", "ask", { q: 1 }), call("b", "ask"), call("c", "ask"), {
      toolCallCancellation: { ids: ["b"] },
    });
    await run.saw("toolCancelled");
    const arrival = once(peer.socket, "message");
    run.write({ type: "toolResult", id: "b", output: "too late" });
    run.child.stdin.write('{"type":"toolResult","id":"a","output":{"n":9007199254740993}}\n');
    expect(String(await arrival)).toContain(
      '{"id":"a","name":"ask","response":{"output":{"n":9007199254740993}}}',
    );

    const done = run.end();
    const unanswered = (
      await peer.readUntil((message) => message.toolResponse.functionResponses[0].id === "c")
    ).at(-1);
    expect(unanswered.toolResponse.functionResponses[0].response.error).toContain("not available");
    peer.send(said("Fine"), DONE);
    const { code, records } = await done;
    expect(code).toBe(0);
    expect(records[1]).toEqual({
      type: "toolCall",
      id: "a",
      name: "ask",
      arguments: { q: 1 },
      external: true,
    });
  });

  it("reports each bad line by number, sends the rest, and exits 8", async () => {
    const { box, live } = await liveSandbox();
    const bad = jsonLines(
      { type: "txt" },
      { type: "audio", data: "not base64!" },
      { type: "audio", data: "AQI=", mimeType: "audio/mpeg" },
      { type: "image", file: "none.png" },
      { type: "toolResult", id: "x", output: 1 },
    );
    const stdin = Buffer.from(`\ufeff{oops\r\n\r\n${bad}{"type":"text","text":"Grüße"}`, "utf16le");
    const done = box.run(["stream", "-"], { stdin });
    const peer = await live.accept();
    expect(await peer.next()).toEqual({ realtimeInput: { text: "Grüße" } });
    peer.send(said("Hallo"), DONE);
    const { code, records } = await done;
    expect(code).toBe(8);
    expect(records.flatMap(({ line }) => line ?? [])).toEqual([1, 3, 4, 5, 6, 7]);
  });

  it("keeps in --out what was said before a failure", async () => {
    const { box, live, startStream } = await liveSandbox();
    const run = startStream("--out", "events.jsonl");
    run.write({ type: "text", text: "Hi" });
    const peer = await live.accept();
    await peer.next();
    peer.send(said("Hello"), DONE, { error: { code: 403, status: "PERMISSION_DENIED", message: "No." } });
    expect(await run.done).toMatchObject({ code: 8, error: { code: "PERMISSION_DENIED" } });
    expect(box.read("events.jsonl")).toContain('"user":"Hi","text":"Hello"');
  });

  it("keeps a key that the server echoes out of the reason for reconnecting", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream();
    const peer = await live.accept();
    await run.saw("ready");
    peer.socket.close(1011, `Internal error for ${API_KEY}`);
    await live.accept();
    const { records } = await run.end();
    expect(records.find(({ type }) => type === "reconnecting").reason).toMatch(/for \[redacted\]$/);
  });

  it("reads a code page once --encoding names it", async () => {
    const { box, live } = await liveSandbox();
    const file = box.write("in.jsonl", Buffer.from(jsonLines({ type: "text", text: "café" }), "latin1"));
    const done = box.ok(["stream", file, "--encoding", "windows-1252"]);
    const peer = await live.accept();
    expect(await peer.next()).toEqual({ realtimeInput: { text: "café" } });
    peer.send(said("Oui"), DONE);
    await done;
  });

  it("reads standard input only for an explicit -", async () => {
    const { box } = await liveSandbox();
    expect(await box.run(["stream"])).toMatchObject({
      code: 2,
      error: { hint: expect.stringContaining("stream -") },
    });
  });
});

describe("raw PCM", () => {
  it("passes both ways untouched though cut inside a sample, with transcripts on stderr", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream("--raw", "--rate", "48000");
    const peer = await live.accept();
    run.child.stdin.write(Buffer.from([1, 2, 3]));
    expect((await peer.next()).realtimeInput.audio.mimeType).toBe("audio/pcm;rate=48000");
    run.child.stdin.end(Buffer.from([4]));
    await peer.readUntil((message) => message.realtimeInput.audioStreamEnd);
    peer.send(heard("Hi"), sound([9, 8, 7]), said("Hello"), sound([6]), DONE);
    const { bytes, notices } = await run.done;
    expect([[...pcmOf(peer.received)], [...bytes]]).toEqual([
      [1, 2, 3, 4],
      [9, 8, 7, 6],
    ]);
    expect(notices.slice(1)).toEqual(["user: Hi", "model: Hello"]);
  });

  it("refuses a WAV file", async () => {
    const { box, live } = await liveSandbox();
    const done = box.run(["stream", box.write("a.wav", wavOf(16000, "16", [1])), "--raw"]);
    const peer = await live.accept();
    expect(await done).toMatchObject({ code: 2, error: { hint: expect.stringContaining("talk --audio") } });
    expect(peer.received).toEqual([]);
  });
});

describe("with a reader that has stalled", () => {
  it("the microphone is still sent, and an interruption drops the audio still queued", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream(
      "--raw",
      "--linger",
      "0",
      "--tools",
      '{"name":"x","description":"","command":["/bin/true"]}',
    );
    run.child.stdout.pause();
    const peer = await live.accept();
    for (let piece = 0; piece < 256; piece++) peer.send(sound(Buffer.alloc(16384, 1)));
    peer.send(INTERRUPTED, DONE, sound([2, 2]), call("a", "x"));
    // The tool's result shows that the client has read this far.
    await peer.next();
    run.child.stdin.write(Buffer.from([7, 7]));
    expect([...pcmOf([await peer.next()])]).toEqual([7, 7]);
    peer.send(sound([3, 3]), DONE);
    run.child.stdout.resume();
    const { bytes } = await run.end();
    expect([...bytes.subarray(-4)]).toEqual([2, 2, 3, 3]);
    expect(bytes.length).toBeLessThan(MIB);
  });

  it("the server is made to wait, and no audio is lost", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream("--raw");
    run.child.stdout.pause();
    const peer = await live.accept();
    let taken = 0;
    const sending = (async () => {
      for (let piece = 0; piece < 192; piece++, taken += MIB / 4)
        await peer.send(sound(Buffer.alloc(MIB / 4, piece)));
      await peer.send(DONE);
    })();
    expect(await levelledOff(() => taken)).toBeLessThan(40 * MIB);
    run.child.stdout.resume();
    await sending;
    const { bytes } = await run.end();
    expect(bytes.length).toBe(48 * MIB);
    expect([0, 100, 191].map((piece) => bytes[(piece * MIB) / 4])).toEqual([0, 100, 191]);
  });

  it("a closed pipe ends it cleanly, with its tokens in the ledger", async () => {
    const { box, live, startStream } = await liveSandbox();
    const run = startStream("--raw");
    run.child.stdout.destroy();
    (await live.accept()).send({ ...sound([1, 1]), usageMetadata: { totalTokenCount: 4321 } });
    expect((await run.done).code).toBe(0);
    expect((await box.ok(["usage"], { executable: "gen-quota" })).records[0]).toMatchObject({
      tokens: { total: 4321 },
    });
  });
});

it("reads its input no faster than the server takes it, and loses none", async () => {
  const { live, startStream } = await liveSandbox();
  const run = startStream("--raw", "--linger", "0");
  const peer = await live.accept();
  peer.socket.pause();
  let taken = 0;
  const writing = (async () => {
    for (; taken < 24 * MIB; taken += MIB)
      await new Promise((done) => run.child.stdin.write(Buffer.alloc(MIB), done));
  })();
  expect(await levelledOff(() => taken)).toBeLessThan(20 * MIB);
  peer.socket.resume();
  await writing;
  expect((await run.end()).code).toBe(0);
  await peer.closed;
  expect(pcmOf(peer.received).length).toBe(24 * MIB);
});

it("with --pace keeps a long reply out of the pipe, so that an interruption can drop it", async () => {
  const { live, startStream } = await liveSandbox();
  const run = startStream("--raw", "--pace");
  const peer = await live.accept();
  const twoMinutes = 120 * 48000;
  peer.send(sound(Buffer.alloc(twoMinutes, 1)));
  await until(() => run.soFar().bytes.length > 0);
  peer.send(INTERRUPTED, DONE);
  expect((await run.end()).bytes.length).toBeLessThan(twoMinutes / 2);
});

it("ends on Ctrl-C with a clean close, though its input stays open", async () => {
  const { live, startStream } = await liveSandbox();
  const run = startStream();
  const peer = await live.accept();
  await run.saw("ready");
  run.child.kill("SIGINT");
  expect((await run.done).code).toBe(130);
  expect((await peer.closed)[0]).toBe(1000);
});
