import { expect, it } from "vitest";
import { database, onEachEmulator } from "./support/firestore.ts";

const players = {
  "p/a": { age: 1, score: 1 },
  "p/b": { age: 2, score: 10 },
  "p/c": { age: 2, score: 100 },
  "p/d": { age: 3, score: 1000 },
};

onEachEmulator("aggregate over a range", (emulator) => {
  it.each([
    [["--order-by", "age", "--start-at", "[2]"], 1110],
    [["--order-by", "age", "--start-after", "[1]", "--end-before", "[3]"], 110],
    [["--order-by", "age desc", "--end-at", "[2]", "--where", "score < 1000"], 110],
    [["--order-by", "age", "--order-by", "__name__", "--start-after", "[2]"], 1000],
    [["--order-by", "__name__"], 1111],
  ])("sums %j", async (flags, score) => {
    const box = await database(emulator, players);
    expect((await box.ok(["aggregate", "p", ...flags, "--sum", "score"])).record).toEqual({ sum: { score } });
  });

  const afterB = ["p", "--order-by", "age", "--start-after", '[2,{"$reference":"p/b"}]'];

  it("counts from a document on", async () => {
    const box = await database(emulator, players);
    expect((await box.ok(["count", ...afterB])).record).toEqual({ count: 2 });
  });

  // fireemu computes what production refuses.
  it.runIf(emulator.kind === "google")("says that no index lets a sum start at a document", async () => {
    const box = await database(emulator, players);
    const { error } = await box.run(["aggregate", ...afterB, "--sum", "score"]);
    expect(error.hint).toContain("no index helps");
  });
});
