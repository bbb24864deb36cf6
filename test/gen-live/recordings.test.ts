import { expect, it } from "vitest";
import { recordedFrames } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { jsonLines, liveSandbox, parseWav, pcmOf, shellTool, wavOf } from "./fake-live.ts";

const framesOf = (name) => recordedFrames(`pydantic-ai/live-test_${name}.yaml`);
const sentIn = (frames) => frames.filter(({ direction }) => direction === "sent").map(({ data }) => data);

function speechIn(frames) {
  const parts = frames.flatMap(({ data }) => data.serverContent?.modelTurn?.parts ?? []);
  const bytes = Buffer.concat(parts.map(({ inlineData }) => Buffer.from(inlineData?.data ?? "", "base64")));
  // The recordings cut each frame to an odd number of bytes.
  return bytes.subarray(0, bytes.length - (bytes.length % 2));
}

/** Plays the server's side, waiting wherever the recorded client spoke. */
async function replay(live, frames) {
  const peer = await live.connection();
  for (const [index, { direction, data }] of frames.entries()) {
    if (direction === "received") peer.send(data);
    else if (!data.setup && frames[index + 1].direction === "received") {
      await peer.readUntil(({ realtimeInput: input }) => !input?.audio && !input?.activityStart);
    }
  }
  return peer;
}

/** Flags and files that say what the recorded client said. */
function restage(box, frames) {
  const [{ setup }, ...sent] = sentIn(frames);
  const flags = ["--model", setup.model, "--system", setup.systemInstruction.parts[0].text];
  const [response] = sent.find((message) => message.tool_response)?.tool_response.functionResponses ?? [];
  if (response) {
    const tool = shellTool(response.name, `echo '${response.response.output}'`);
    flags.push("--tools", box.write("tools.json", [{ ...tool, ...setup.tools[0].functionDeclarations[0] }]));
  }
  const pcm = pcmOf(sent.map((message) => ({ realtimeInput: message.realtime_input })));
  return { setup, flags, response, pcm, text: sent[0].client_content?.turns[0].parts[0].text };
}

const CASES = [
  ["text_in_audio_out_turn", "Say a short greeting.", "Hello there.", 1157],
  ["audio_in_server_vad_turn", "Hello, my name is Marcelo.", "Hello, Marcelo.", 1234],
  [
    "tool_call_round",
    'Please record a reading of 5 with the note "steady".',
    'I have recorded a reading of 5 with the note "steady."',
    1370,
  ],
  [
    "text_tool_round_parity[google-current]",
    "What is the weather in London?",
    "It is foggy and 12 degrees in London.",
    551,
  ],
];

describeOutside("recorded Live sessions", () => {
  it.each(CASES)("talk replays %s into a valid WAV", async (name, user, reply, total) => {
    const { box, live } = await liveSandbox();
    const frames = framesOf(name);
    const { setup, flags, response, pcm, text } = restage(box, frames);
    const samples = Array.from({ length: pcm.length / 2 }, (_, index) => pcm.readInt16LE(2 * index));
    const turn = text ? ["--text", text] : ["--audio", box.write("in.wav", wavOf(16000, "16", samples))];
    const [{ records }, peer] = await Promise.all([
      box.ok(["talk", ...turn, ...flags, "--out", "reply.wav"]),
      replay(live, frames),
    ]);

    const { tools, ...recordedSetup } = setup;
    expect(peer.setup).toMatchObject(recordedSetup);
    expect(pcmOf(peer.received).equals(pcm)).toBe(true);
    expect(peer.received.flatMap((message) => message.toolResponse?.functionResponses ?? [])).toEqual(
      response ? [response] : [],
    );
    expect(records[0]).toEqual({ turn: 1, role: "user", text: user });
    expect(records.at(-2)).toMatchObject({ role: "model", text: reply, usage: { total } });
    const [file, speech] = [box.read("reply.wav", null), speechIn(frames)];
    expect(parseWav(file)).toMatchObject({
      audioFormat: 1,
      numChannels: 1,
      sampleRate: 24000,
      byteRate: 48000,
      blockAlign: 2,
      bitsPerSample: 16,
      riffSize: file.length - 8,
      dataSize: speech.length,
      pcm: speech,
    });
  });

  it.each(CASES)("stream replays %s", async (name, user, reply) => {
    const { box, live } = await liveSandbox();
    const frames = framesOf(name);
    const { flags, pcm, text } = restage(box, frames);
    const stdin = jsonLines(text ? { type: "text", text } : { type: "audio", data: pcm.toString("base64") });
    const [{ records }] = await Promise.all([
      box.ok(["stream", "-", ...flags], { stdin }),
      replay(live, frames),
    ]);
    expect(records.at(-1)).toMatchObject({ type: "turnComplete", user, text: reply });
    expect(Buffer.concat(records.map(({ data = "" }) => Buffer.from(data, "base64")))).toEqual(
      speechIn(frames),
    );
  });
});
