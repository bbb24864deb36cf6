import { expect, it } from "vitest";
import { canMount, onSmallDisk } from "../support/disk.ts";
import { DONE, handle, liveSandbox, parseWav, said, sound } from "./fake-live.ts";

const TALK = ["talk", "--text", "Hi"];
const samples = (box, path) => [...parseWav(box.read(path, null)).pcm];

async function asked(live) {
  const peer = await live.accept();
  await peer.readUntil(({ realtimeInput }) => realtimeInput?.text);
  return peer;
}

it("keeps the words and the speech of a reply that never ended", async () => {
  const { box, live } = await liveSandbox();
  const done = box.run([...TALK, "--out", "a.wav"]);
  const peer = await asked(live);
  await peer.send(said("Hel"), sound([1, 2]));
  peer.socket.close(1007, "Request contains an invalid argument.");
  const { error, stdout } = await done;
  expect([error.partial, stdout]).toEqual([{ text: "Hel", out: "a-partial.wav" }, ""]);
  expect(samples(box, "a-partial.wav")).toEqual([1, 2]);
});

it("takes another name where --out is taken during the conversation", async () => {
  const { box, live } = await liveSandbox();
  const done = box.ok([...TALK, "--out", "a.wav"]);
  const peer = await asked(live);
  box.write("a.wav", "mine");
  await peer.send(said("Hello"), sound([1, 2]), DONE);
  expect((await done).records.at(-1).out).toBe("a-2.wav");
  expect([box.read("a.wav"), samples(box, "a-2.wav")]).toEqual(["mine", [1, 2]]);
});

it.runIf(canMount)("saves the speech elsewhere where the disk of --out is full", async () => {
  const { box, live } = await liveSandbox();
  const done = onSmallDisk(box, `${box.cwd}/small`, 16, "gen-live", [...TALK, "--out", "small/a.wav"]);
  await (await asked(live)).send(said("Hello"), sound(Buffer.alloc(100_000, 7)), DONE);
  const { code, records } = await done;
  expect([code, samples(box, records.at(-1).out).length]).toEqual([8, 100_000]);
});

it("on Vertex AI goes to a location that has Live, and announces the history that it sends", async () => {
  const { box, live } = await liveSandbox({ vertex: true, env: { GOOGLE_CLOUD_LOCATION: "global" } });
  const converse = async (...flags) => {
    const done = box.ok([...TALK, "--session", "s", ...flags]);
    const peer = await asked(live);
    await peer.send(said("Hello"), DONE, handle("h"));
    await done;
    return peer;
  };
  const first = await converse();
  expect([first.setup.model, first.setup.historyConfig]).toEqual([
    expect.stringContaining("/us-central1/"),
    undefined,
  ]);
  const second = await converse("--location", "eu");
  expect(second.setup.historyConfig).toEqual({ initialHistoryInClientContent: true });
  expect(second.received[0].clientContent).toMatchObject({
    turns: [{ role: "user" }, { role: "model" }],
    turnComplete: true,
  });
});
