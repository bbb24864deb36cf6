import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { call, DONE, handle, heard, jsonLines, liveSandbox, pcmOf, said, sound } from "./fake-live.ts";

const GO_AWAY = { goAway: { timeLeft: "50s" } };
const typed = (text) => ({ realtimeInput: { text } });
const recap = (...lines) => ({
  clientContent: { turns: lines.map(([role, text]) => ({ role, parts: [{ text }] })), turnComplete: false },
});

describe("goAway", () => {
  it("followed by a close resumes with the newest handle, and sends what was queued once", async () => {
    const { live, startStream } = await liveSandbox();
    const run = startStream();
    const first = await live.accept();
    const unusable = { sessionResumptionUpdate: { resumable: false } };
    await first.send(handle("older"), GO_AWAY, handle("newest"), unusable);
    first.socket.close(1008, "Connection aborted because the client failed to close the connection");

    const second = await live.connection();
    expect(second.setup.sessionResumption).toEqual({ handle: "newest" });
    run.write({ type: "audio", data: "AQIDBA==" }, { type: "text", text: "Still there?" });
    second.send({ setupComplete: {} });
    await second.readUntil((message) => message.realtimeInput.text);
    second.send(said("Yes."), DONE);
    await run.saw("turnComplete");
    run.child.kill("SIGINT");

    const { records } = await run.done;
    expect(first.received).toEqual([]);
    expect(second.received).toEqual([
      { realtimeInput: { audio: { mimeType: "audio/pcm;rate=16000", data: "AQIDBA==" } } },
      typed("Still there?"),
    ]);
    expect(records.map(({ type }) => type)).toEqual([
      "ready",
      "reconnecting",
      "ready",
      "transcript",
      "turnComplete",
    ]);
  });

  it("in mid-reply lets the reply finish, and moves the next turn to a new connection", async () => {
    const { box, live } = await liveSandbox();
    const done = box.ok(["talk", "--text", "One", "--text", "Two"]);
    const first = await live.accept();
    await first.next();
    first.send(said("A"), GO_AWAY, said("B"), DONE, handle("after-one"));
    expect((await first.closed)[0]).toBe(1000);

    const second = await live.accept();
    await second.next();
    second.send(said("C"), DONE);
    expect((await done).records.map(({ text }) => text)).toEqual(["One", "AB", "Two", "C"]);
    expect([first.received, second.received]).toEqual([[typed("One")], [typed("Two")]]);
    expect(second.setup.sessionResumption.handle).toBe("after-one");
  });
});

describe("a drop", () => {
  it("is retried through refused upgrades", async () => {
    const { box, live } = await liveSandbox();
    const done = box.ok(["talk", "--text", "Hi"]);
    const first = await live.accept();
    live.refuse.push([503], [502]);
    first.socket.close(1011, "Internal error encountered.");
    const second = await live.accept();
    expect(await second.next()).toEqual(typed("Hi"));
    second.send(said("Hello"), DONE);
    expect((await done).records[1].text).toBe("Hello");
  });

  it("on every connection gives up with exit 6, keeping no half reply", async () => {
    const { box, live } = await liveSandbox({ env: { QUIVER_GEMINI_ATTEMPTS: "3" } });
    const done = box.run(["talk", "--text", "Hi", "--out", "a.wav"]);
    for (let attempt = 0; attempt < 3; attempt++) {
      const peer = await live.accept();
      await peer.next();
      await peer.send(said("He"), sound([1, 1]));
      peer.drop();
    }
    expect(await done).toMatchObject({
      code: 6,
      stdout: "",
      error: { code: "UNAVAILABLE", closeCode: 1006 },
    });
    expect(box.exists("a.wav")).toBe(false);
  });

  it("in mid-reply tells a stream's reader to start over, and asks for no tool result twice", async () => {
    const { box, live, startStream } = await liveSandbox();
    const run = startStream("--tools", box.write("t.json", [{ name: "ask", description: "Ask" }]));
    run.write({ type: "text", text: "Go" });
    const first = await live.accept();
    await first.next();
    await first.send(said("Wait. "), call("a", "ask", { x: 1, y: 2 }));
    first.drop();
    const second = await live.accept();
    await run.saw("restart");
    run.write({ type: "toolResult", id: "a", output: "fine" });
    await run.saw("toolResult");
    expect(await second.next()).toEqual(typed("Go"));
    second.send(call("b", "ask", { y: 2, x: 1 }));
    expect((await second.next()).toolResponse.functionResponses).toEqual([
      { id: "b", name: "ask", response: { output: "fine" } },
    ]);
    second.send(said("Done."), DONE);
    const { records } = await run.end();
    expect(records.filter(({ type }) => type === "toolCall")).toHaveLength(1);
    expect(records.at(-1)).toMatchObject({ user: "Go", text: "Done." });
  });

  it("in the reply to speech that the handle holds asks for that reply again", async () => {
    const { live, startStream } = await liveSandbox({ vertex: true });
    const run = startStream("--linger", "0");
    run.write({ type: "audio", data: "AQE=" });
    const first = await live.accept();
    await first.next();
    await first.send(heard("Hi"), handle("spoken", { lastConsumedClientMessageIndex: "1" }), said("Hel"));
    first.drop();
    const second = await live.accept();
    expect(await second.next()).toEqual({ clientContent: { turnComplete: true } });
    second.send(said("Hello"), DONE);
    expect((await run.end()).records.at(-1)).toMatchObject({ user: "Hi", text: "Hello" });
  });

  it("on Vertex AI resends a microphone's audio from just after what the handle holds", async () => {
    const { live, startStream } = await liveSandbox({ vertex: true });
    const run = startStream("--linger", "0");
    run.write(...["AQE=", "AgI=", "AwM="].map((data) => ({ type: "audio", data })));
    const first = await live.accept();
    await first.readUntil(() => pcmOf(first.received).length === 6);
    await first.send(handle("two", { lastConsumedClientMessageIndex: "2" }));
    first.drop();
    const second = await live.accept();
    await run.end();
    await second.closed;
    expect(second.setup.sessionResumption).toEqual({ handle: "two", transparent: true });
    expect([...pcmOf(second.received)]).toEqual([3, 3]);
  });
});

describe("--session", () => {
  async function firstRun(...after) {
    const sandbox = await liveSandbox();
    const flags = ["--voice", "Kore", "--system", "Be brief", "--model", "live-a"];
    const done = sandbox.box.ok(["talk", "--text", "I am Ada", "--session", "s", ...flags]);
    const peer = await sandbox.live.accept();
    peer.send(handle("empty"));
    await peer.next();
    peer.send(said("Hello Ada"), DONE, ...after);
    await done;
    return sandbox;
  }

  async function secondRun({ box, live }, ...flags) {
    const done = box.ok(["talk", "--text", "Who am I?", "--session", "s", ...flags]);
    const peer = await live.accept();
    await peer.readUntil((message) => message.realtimeInput);
    peer.send(said("Ada"), DONE, handle("later"));
    await done;
    return peer;
  }

  it("resumes in a later run, with the same model, voice and instruction", async () => {
    const peer = await secondRun(await firstRun(handle("full")));
    expect(peer.setup).toMatchObject({
      model: "models/live-a",
      sessionResumption: { handle: "full" },
      systemInstruction: { parts: [{ text: "Be brief" }] },
      generationConfig: { speechConfig: { voiceConfig: { prebuiltVoiceConfig: { voiceName: "Kore" } } } },
    });
    expect(peer.received).toEqual([typed("Who am I?")]);
  });

  it("tells the turn that no handle came for", async () => {
    const peer = await secondRun(await firstRun());
    expect(peer.setup.sessionResumption.handle).toBe("empty");
    expect(peer.received).toEqual([recap(["user", "I am Ada"], ["model", "Hello Ada"]), typed("Who am I?")]);
  });

  it("gives another model the transcript, and not the handle", async () => {
    const peer = await secondRun(await firstRun(handle("full")), "--model", "live-b");
    expect(peer.setup.sessionResumption).toEqual({});
    expect(peer.received[0]).toEqual(recap(["user", "I am Ada"], ["model", "Hello Ada"]));
  });

  it("goes on from the transcript once the handle has expired, and says so", async () => {
    const { box, live } = await firstRun(handle("full"));
    const done = box.ok(["stream", "-", "--session", "s"], {
      stdin: jsonLines({ type: "text", text: "Who?" }),
    });
    (await live.connection()).socket.close(1008, "BidiGenerateContent session not found");
    const peer = await live.accept();
    expect(await peer.next()).toEqual(recap(["user", "I am Ada"], ["model", "Hello Ada"]));
    await peer.next();
    peer.send(said("Ada"), DONE);
    const { records, notices } = await done;
    expect(records[0]).toMatchObject({ type: "ready", resumed: false });
    expect(notices).toEqual([expect.stringContaining("transcript")]);
  });

  it("is stored privately with a version, and can be listed, shown and deleted", async () => {
    const { box } = await firstRun(handle("full"));
    const path = join(box.stateDir, "sessions", "live", "s.json");
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(JSON.parse(readFileSync(path, "utf8")).version).toBe(1);
    expect((await box.ok(["sessions", "list"])).record.name).toBe("s");
    expect((await box.ok(["sessions", "show", "s"])).records).toEqual([
      { role: "user", text: "I am Ada" },
      { role: "model", text: "Hello Ada" },
    ]);
    await box.ok(["sessions", "delete", "s"]);
    expect((await box.run(["sessions", "show", "s"])).code).toBe(4);
  });
});
