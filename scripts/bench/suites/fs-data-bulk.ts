import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { countLines } from "../../../src/base/text-stream.ts";
import { type Bench, type CommandLine, type Figure, median } from "../bench.ts";
import { benchFirestore, sdkScript } from "../firestore.ts";

const [SMALL, LARGE] = [20_000, 200_000];
const ROUNDS = 3;

function writeDocuments(path: string, count: number): void {
  const line = (_: unknown, n: number) => {
    const data = {
      name: `User ${n}`,
      email: `user${n}@example.com`,
      age: n % 90,
      score: n + 0.5,
      active: n % 2 === 0,
      tags: ["a", "b"],
      address: { city: "Bath", zip: String(n) },
    };
    return `${JSON.stringify({ path: `users/u${String(n).padStart(6, "0")}`, data })}\n`;
  };
  writeFileSync(path, Array.from({ length: count }, line).join(""));
}

/** An import into a new, empty emulator and an export of what it wrote, which must be all of it. */
async function roundTrip(bench: Bench, count: number, importing: CommandLine, exporting: CommandLine) {
  const firestore = await benchFirestore(bench);
  const out = join(bench.folder, "out.jsonl");
  try {
    const timings = {
      import: await bench.runWithMemory(importing),
      export: await bench.runWithMemory(exporting),
    };
    if (countLines(readFileSync(out, "utf8")) !== count)
      throw new Error(`${importing.join(" ")} lost documents`);
    return timings;
  } finally {
    rmSync(out, { force: true });
    await firestore.stop();
  }
}

type Trip = Awaited<ReturnType<typeof roundTrip>>;

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  const input = join(bench.folder, "in.jsonl");
  const ours = (count: number, ...flags: string[]) =>
    roundTrip(
      bench,
      count,
      [fsData, "import", input, ...flags],
      [fsData, "export", "users", "--out", "out.jsonl"],
    );

  writeDocuments(input, SMALL);
  const runs: Record<"plain" | "undo" | "sdk" | "large", Trip[]> = {
    plain: [],
    undo: [],
    sdk: [],
    large: [],
  };
  for (let round = 0; round < ROUNDS; round++) {
    runs.plain.push(await ours(SMALL, "--no-undo"));
    runs.undo.push(await ours(SMALL));
    runs.sdk.push(
      await roundTrip(bench, SMALL, sdkScript("import", input), sdkScript("export", "users", "out.jsonl")),
    );
  }
  writeDocuments(input, LARGE);
  for (let round = 0; round < ROUNDS; round++) runs.large.push(await ours(LARGE, "--no-undo"));

  for (const task of ["import", "export"] as const) {
    const time = (trips: Trip[]) => median(trips.map((trip) => trip[task].ms));
    const memory = (trips: Trip[]) => median(trips.map((trip) => trip[task].peakMb));
    yield { name: `${task} of 20,000 documents`, value: time(runs.plain) / 1000, unit: " s" };
    yield {
      name: `${task}, against the SDK script`,
      value: time(runs.plain) / time(runs.sdk),
      unit: "×",
      atMost: 1,
    };
    if (task === "import")
      yield {
        name: "import with undo, against without",
        value: time(runs.undo) / time(runs.plain),
        unit: "×",
      };
    yield {
      name: `${task} of 200,000, time against 20,000`,
      value: time(runs.large) / time(runs.plain),
      unit: "×",
      atMost: 11,
    };
    yield {
      name: `${task} of 200,000, memory against 20,000`,
      value: memory(runs.large) / memory(runs.plain),
      unit: "×",
      atMost: 1.5,
    };
    yield { name: `${task} of 200,000, peak memory`, value: memory(runs.large), unit: " MB", atMost: 250 };
  }
}
