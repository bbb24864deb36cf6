import { describe, expect, it } from "vitest";
import { png } from "../support/gemini/images.ts";
import { until } from "../support/sandbox.ts";
import {
  call,
  content,
  DONE,
  heard,
  INTERRUPTED,
  liveSandbox,
  parseWav,
  pcmOf,
  said,
  shellTool,
  sound,
  wavOf,
} from "./fake-live.ts";

const inline = (width) => ({ inlineData: { mimeType: "image/png", data: png(width).toString("base64") } });

describe("turns", () => {
  it("go in the order typed, each once the last is answered, into one WAV", async () => {
    const { box, live } = await liveSandbox();
    box.write("q.wav", wavOf(48000, "24", Array(24000).fill(0), Array(24000).fill(0)));
    const done = box.ok(["talk", "--text", "One", "--audio", "q.wav", "--text", "Three", "--out", "r.wav"]);
    const peer = await live.accept();
    expect((await peer.next()).clientContent.turns[0].parts).toEqual([{ text: "One" }]);
    peer.send(said("1"), sound([1, 1]), DONE);
    const spoken = await peer.readUntil((message) => message.realtimeInput.activityEnd);
    expect(spoken[0]).toEqual({ realtimeInput: { activityStart: {} } });
    expect(pcmOf(spoken).length).toBe(16000);
    peer.send(heard(" Two"), said("2"), sound([2, 2]), DONE);
    await peer.next();
    peer.send(said("3"), sound(Buffer.alloc(23996, 3)), DONE);

    const { records } = await done;
    expect(records.slice(0, -1).map(({ turn, role, text }) => `${turn} ${role} ${text}`)).toEqual([
      "1 user One",
      "1 model 1",
      "2 user Two",
      "2 model 2",
      "3 user Three",
      "3 model 3",
    ]);
    expect(records.at(-1)).toEqual({ out: "r.wav", seconds: 0.5 });
    expect([...parseWav(box.read("r.wav", null)).pcm.subarray(0, 6)]).toEqual([1, 1, 2, 2, 3, 3]);
  });

  it("show a folder's frames in numeric order, in one piece with the text", async () => {
    const { box, live } = await liveSandbox();
    for (const [name, width] of [
      ["f10.PNG", 10],
      ["f2.png", 2],
      ["F1.png", 1],
    ])
      box.write(`d/${name}`, png(width));
    for (const name of ["notes.txt", "._f2.png"]) box.write(`d/${name}`, "not a frame");
    const done = box.ok(["talk", "--text", "What?", "--image", "d"]);
    const peer = await live.accept();
    expect((await peer.next()).clientContent).toEqual({
      turns: [{ role: "user", parts: [inline(1), inline(2), inline(10), { text: "What?" }] }],
      turnComplete: true,
    });
    peer.send(said("Dots"), DONE);
    await done;
  });

  it("show an image within the recording that it goes with", async () => {
    const { box, live } = await liveSandbox();
    const [image, audio] = [box.write("a.png", png(1)), box.write("q.wav", wavOf(16000, "16", [1, 2]))];
    const done = box.ok(["talk", "--image", image, "--audio", audio]);
    const peer = await live.accept();
    const sent = await peer.readUntil((message) => message.realtimeInput.activityEnd);
    expect(sent.flatMap(({ realtimeInput }) => Object.keys(realtimeInput))).toEqual([
      "activityStart",
      "video",
      "audio",
      "activityEnd",
    ]);
    peer.send(said("Fine"), DONE);
    await done;
  });

  it("last through a filler, and through a turn that ends at a tool call", async () => {
    const { box, live } = await liveSandbox();
    const done = box.ok(["talk", "--text", "Hi", "--tools", JSON.stringify(shellTool("now", "echo noon"))]);
    const peer = await live.accept();
    await peer.next();
    peer.send(said("One moment."), content({ turnComplete: true, interactionStatus: "IN_PROGRESS" }));
    peer.send(call("a", "now"));
    await peer.next();
    peer.send(DONE, said("It is noon."), DONE);
    expect((await done).records.slice(1)).toMatchObject([
      { role: "tool", name: "now", arguments: {}, output: "noon" },
      { role: "model", text: "One moment. It is noon." },
    ]);
  });

  it("keep the replies before a blocked one, and exit 7 with the reason", async () => {
    const { box, live } = await liveSandbox();
    const done = box.run(["talk", "--text", "a", "--text", "b", "--text", "c", "--out", "r.wav"]);
    const peer = await live.accept();
    await peer.next();
    peer.send(sound([1, 1]), DONE);
    await peer.next();
    peer.send(content({ turnComplete: true, turnCompleteReason: "PROHIBITED_INPUT_CONTENT" }));
    expect(await done).toMatchObject({
      code: 7,
      error: { reason: "PROHIBITED_INPUT_CONTENT", done: 1 },
    });
    expect([...parseWav(box.read("r.wav", null)).pcm]).toEqual([1, 1]);
    expect(peer.received).toHaveLength(2);
  });

  it("exit 8 when the connection fails after some were answered", async () => {
    const { box, live } = await liveSandbox();
    const done = box.run(["talk", "--text", "a", "--text", "b"]);
    const peer = await live.accept();
    await peer.next();
    peer.send(said("A"), DONE);
    await peer.next();
    peer.socket.close(1007, "Request contains an invalid argument.");
    expect(await done).toMatchObject({ code: 8, error: { done: 1, retryable: false } });
  });
});

describe("a tool", () => {
  it("has its program killed when the server cancels the call, and sends no result", async () => {
    const { box, live } = await liveSandbox();
    box.write("t.json", [shellTool("slow", "echo $$ > pid; exec /bin/sleep 600")]);
    const done = box.ok(["talk", "--text", "Hi", "--tools", "t.json", "--tool-timeout", "10m"]);
    const peer = await live.accept();
    await peer.next();
    peer.send(call("a", "slow"));
    await until(() => box.exists("pid") && box.read("pid"));
    peer.send({ toolCallCancellation: { ids: ["a"] } });
    await until(() => isGone(Number(box.read("pid"))));
    peer.send(INTERRUPTED, DONE);
    expect((await done).records.slice(1)).toMatchObject([
      { name: "slow", cancelled: true },
      { interrupted: true },
    ]);
    expect(peer.received).toHaveLength(1);
  });

  function isGone(pid) {
    try {
      return !process.kill(pid, 0);
    } catch {
      return true;
    }
  }
});

describe("the setup", () => {
  const setupOf = async (box, ...flags) =>
    (await box.ok(["talk", "--text", "Hi", "--dry-run", ...flags], { env: { GEMINI_API_KEY: "" } })).record
      .body.setup;

  it("holds no setting that was not asked for", async () => {
    const { box, live } = await liveSandbox();
    expect(await setupOf(box, "--out", "r.wav", "--session", "s")).toEqual({
      model: "models/gemini-3.8-live",
      generationConfig: { responseModalities: ["AUDIO"] },
      sessionResumption: {},
      inputAudioTranscription: {},
      outputAudioTranscription: {},
    });
    expect([live.peers, box.exists("r.wav")]).toEqual([[], false]);
  });

  it("carries generation, safety, compression and tool settings", async () => {
    const { box } = await liveSandbox();
    const flags = `--voice Kore --language de-DE --temperature 0 --top-p 0.9 --top-k 5 --max-tokens 99 --seed 7
      --thinking low --safety block-only-high --safety HARM_CATEGORY_HARASSMENT=OFF --compress-at 9000 --compress-to 4000`;
    const setup = await setupOf(box, ...flags.split(/\s+/), "--tools", JSON.stringify(shellTool("now", "")));
    expect(setup.generationConfig).toEqual({
      responseModalities: ["AUDIO"],
      speechConfig: { voiceConfig: { prebuiltVoiceConfig: { voiceName: "Kore" } }, languageCode: "de-DE" },
      thinkingConfig: { thinkingLevel: "LOW" },
      ...{ temperature: 0, topP: 0.9, topK: 5, maxOutputTokens: 99, seed: 7 },
    });
    expect(setup.safetySettings).toEqual([
      { category: "HARM_CATEGORY_HARASSMENT", threshold: "OFF" },
      { category: "HARM_CATEGORY_HATE_SPEECH", threshold: "BLOCK_ONLY_HIGH" },
      { category: "HARM_CATEGORY_SEXUALLY_EXPLICIT", threshold: "BLOCK_ONLY_HIGH" },
      { category: "HARM_CATEGORY_DANGEROUS_CONTENT", threshold: "BLOCK_ONLY_HIGH" },
    ]);
    expect(setup.contextWindowCompression).toEqual({
      triggerTokens: "9000",
      slidingWindow: { targetTokens: "4000" },
    });
    expect(setup.tools).toMatchObject([
      {
        functionDeclarations: [
          { name: "now", behavior: "BLOCKING", parametersJsonSchema: { type: "object" } },
        ],
      },
    ]);
  });
});

it.each([
  [[], 2, "nothing to say"],
  [["--text", " "], 2, "empty"],
  [["--audio", "my song.mp3"], 2, "ffmpeg -i 'my song.mp3' -ac 1 -ar 16000"],
  [["--audio", "none.wav"], 2, "no such file"],
  [["--image", "my song.mp3"], 2, "not a JPEG"],
  [["--image", "."], 2, "holds no images"],
  [["--text", "a", "--out", "r.mp3"], 2, "reply.wav"],
  [["--text", "a", "--out", "taken.wav"], 5, "--force"],
  [["--text", "a", "--safety", "violence=off"], 2, "hate_speech"],
  [["--text", "a", "--tools", '{"name":"x","description":""}'], 2, "gen-live stream"],
])("talk %j is refused before anything is paid for", async (flags, code, words) => {
  const { box, live } = await liveSandbox();
  box.write("my song.mp3", "ID3\u0004 and so on");
  box.write("taken.wav", "mine");
  const result = await box.run(["talk", ...flags]);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(words) });
  expect([live.peers, box.read("taken.wav")]).toEqual([[], "mine"]);
});
