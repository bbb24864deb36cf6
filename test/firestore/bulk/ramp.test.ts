import { expect, it, vi } from "vitest";
import { BatchWriter } from "../../../src/firestore/bulk/batch-writer.ts";
import { RampUp } from "../../../src/firestore/bulk/ramp.ts";

it("allows 500 writes a second at first, and half as many again every 5 minutes", () => {
  const ramp = new RampUp();
  const perStage = [0, 0, 0];
  for (let now = ramp.book(250, 0); now < 15 * 60_000; now += ramp.book(250, now))
    perStage[Math.floor(now / 300_000)] += 250;
  expect(perStage.map((writes) => Math.round(writes / 300 / 5) * 5)).toEqual([500, 750, 1125]);
});

it("saves up no burst while idle", () => {
  const ramp = new RampUp();
  ramp.book(250, 0);
  expect([ramp.book(250, 60_000), ramp.book(250, 60_000)]).toEqual([0, 500]);
});

it.each([
  { emulator: false, sentAt: [0, 500, 1000] },
  { emulator: true, sentAt: [0, 0, 0] },
])("paces batches at $sentAt ms where emulator is $emulator", async ({ emulator, sentAt }) => {
  vi.useFakeTimers({ now: 0 });
  const times = [];
  const call = async (_, { writes }) => times.push(Date.now()) && { status: writes.map(() => ({})) };
  const writer = new BatchWriter({ endpoint: { emulator }, runtime: {}, call }, {});
  const written = Promise.all(sentAt.map(() => writer.write(Array(250).fill({ write: { delete: "d" } }))));
  await vi.runAllTimersAsync();
  await written;
  vi.useRealTimers();
  expect(times).toEqual(sentAt);
});
