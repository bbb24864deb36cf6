import { describe, expect, it } from "vitest";
import {
  call,
  DONE,
  GENERATED,
  handle,
  heard,
  liveSandbox,
  parseWav,
  pcmOf,
  said,
  shellTool,
  sound,
  wavOf,
} from "./fake-live.ts";

const SPEECH = Array.from({ length: 4000 }, (_, index) => index);

/**
 * A model whose memory is only what its handles hold. It answers a spoken question with a tool's help, and
 * a typed one at once, and the connection drops at the `dropAt`th thing it reads or writes.
 */
function forgetfulModel(live, { dropAt, midTurnHandles }) {
  const handles = new Map();
  const model = { steps: 0, memory: undefined };
  let calls = 0;

  async function serve(peer) {
    const memory = structuredClone(handles.get(peer.setup.sessionResumption.handle)) ?? {
      said: [],
      samples: 0,
    };
    model.memory = memory;
    let consumed = 0;
    const step = () => {
      if (++model.steps !== dropAt) return;
      peer.drop();
      throw new Error("dropped");
    };
    const send = (...messages) => {
      for (const message of messages) {
        step();
        peer.send(message);
      }
    };
    const checkpoint = () => {
      const name = `handle-${handles.size}`;
      handles.set(name, structuredClone(memory));
      send(handle(name, peer.backend === "vertex" ? { lastConsumedClientMessageIndex: `${consumed}` } : {}));
    };
    const reply = () => {
      const last = memory.said.at(-1);
      if (last === "How many?") {
        memory.call = `call-${++calls}`;
        return send(said("Let me look. "), sound([1, 1]), call(memory.call, "count"));
      }
      const [words, level] = last === "Thanks" ? [["You are ", "welcome."], 4] : [["There are ", "7."], 2];
      send(
        said(words[0]),
        sound([level, level]),
        said(words[1]),
        sound([level + 1, level + 1]),
        GENERATED,
        DONE,
      );
      memory.said.push(words.join(""));
      checkpoint();
    };

    send({ setupComplete: {} });
    checkpoint();
    for (let message = await peer.next(); message; message = await peer.next()) {
      step();
      consumed++;
      const { realtimeInput, clientContent, toolResponse } = message;
      const [result] = toolResponse?.functionResponses ?? [];
      memory.samples += pcmOf([message]).length / 2;
      memory.said.push(...(clientContent?.turns ?? []).map(({ parts }) => parts[0].text));
      if (realtimeInput?.activityEnd) {
        memory.said.push("How many?");
        send(heard("How "), heard("many?"));
      }
      if (result && result.id !== memory.call) continue;
      if (result) memory.said.push(`result ${result.response.output}`);
      if (midTurnHandles && (result || peer.backend === "vertex")) checkpoint();
      const isHistory = peer.setup.historyConfig && clientContent?.turns;
      if (result || realtimeInput?.activityEnd || (clientContent?.turnComplete && !isHistory)) reply();
    }
  }

  void (async () => {
    for (;;) {
      await serve(await live.connection()).catch((error) => expect(error.message).toBe("dropped"));
    }
  })();
  return model;
}

describe.each([
  { backend: "the Gemini API", vertex: false, midTurnHandles: false, steps: 28 },
  {
    backend: "the Gemini API with a handle after the tool's result",
    vertex: false,
    midTurnHandles: true,
    steps: 29,
  },
  { backend: "Vertex AI with a handle after each message", vertex: true, midTurnHandles: true, steps: 35 },
])("on $backend", ({ vertex, midTurnHandles, steps }) => {
  async function converse(dropAt) {
    const { box, live } = await liveSandbox({ vertex });
    const model = forgetfulModel(live, { dropAt, midTurnHandles });
    box.write("tools.json", [shellTool("count", "echo ran >> runs; echo 7")]);
    box.write("in.wav", wavOf(16000, "16", SPEECH));
    const flags = ["--audio", "in.wav", "--text", "Thanks", "--tools", "tools.json", "--out", "out.wav"];
    const { records } = await box.ok(["talk", ...flags]);

    expect(records.map(({ role, text, output }) => [role, text ?? output]).slice(0, -1)).toEqual([
      ["user", "How many?"],
      ["tool", "7"],
      ["model", "Let me look. There are 7."],
      ["user", "Thanks"],
      ["model", "You are welcome."],
    ]);
    expect([...parseWav(box.read("out.wav", null)).pcm]).toEqual([1, 1, 2, 2, 3, 3, 4, 4, 5, 5]);
    expect(box.read("runs")).toBe("ran\n");
    // Told afresh or not, the model ends up knowing each thing once, and the recording whole or in words.
    expect(model.memory.said.slice(0, 4)).toEqual([
      "How many?",
      expect.stringMatching(/^result 7$|count.*"7"/),
      expect.stringContaining("There are 7."),
      "Thanks",
    ]);
    expect(model.memory.said.slice(4)).not.toContain("Thanks");
    expect([SPEECH.length, 0]).toContain(model.memory.samples);
    return model;
  }

  it(`takes ${steps} steps when nothing drops`, async () => {
    expect(await converse(undefined)).toMatchObject({ steps, memory: { samples: SPEECH.length } });
  });

  it.each(Array.from({ length: steps }, (_, index) => index + 1))(
    "a drop at step %i loses and doubles nothing",
    converse,
  );
});
