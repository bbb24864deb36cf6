import { randomUUID } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { countLines } from "../../../src/base/files/text-stream.ts";
import { type EmulatorKind, installedEmulators } from "../../../src/firestore/emulator/local-firestore.ts";
import { type Bench, type CommandLine, type Figure, median, type Usage } from "../bench.ts";
import { benchFirestore, sdkScript } from "../firestore.ts";

const [SMALL, LARGE] = [20_000, 200_000];
const ROUNDS = 3;
const OUTPUT = "out.jsonl";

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

type Trip = Record<"import" | "export", Usage>;

/** An import into a project of its own and an export of what it wrote, which must be all of it. */
async function roundTrip(
  bench: Bench,
  count: number,
  importing: CommandLine,
  exporting: CommandLine,
): Promise<Trip> {
  bench.env.GOOGLE_CLOUD_PROJECT = `demo-${randomUUID().slice(0, 8)}`;
  const trip = { import: await bench.runWithMemory(importing), export: await bench.runWithMemory(exporting) };
  const out = join(bench.folder, OUTPUT);
  if (countLines(readFileSync(out, "utf8")) !== count)
    throw new Error(`${importing.join(" ")} lost documents`);
  rmSync(out);
  return trip;
}

/** Each trip in turn for some rounds, so that a busy moment slows all alike. Returns each one's results. */
async function takeTurns(
  bench: Bench,
  kind: EmulatorKind,
  trips: (() => Promise<Trip>)[],
): Promise<Trip[][]> {
  const results = trips.map((): Trip[] => []);
  // Google's emulator needs a round to warm up its JIT. fireemu slows as it fills, so it starts anew each time.
  const shared = kind === "google" ? await benchFirestore(bench, kind) : undefined;
  try {
    for (let round = shared ? -1 : 0; round < ROUNDS; round++) {
      for (const [index, trip] of trips.entries()) {
        const own = shared ? undefined : await benchFirestore(bench, kind);
        const result = await trip().finally(() => own?.stop());
        if (round >= 0) results[index]?.push(result);
      }
    }
    return results;
  } finally {
    await shared?.stop();
  }
}

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  for (const count of [SMALL, LARGE]) writeDocuments(join(bench.folder, `${count}.jsonl`), count);
  const ours =
    (count: number, ...flags: string[]) =>
    () =>
      roundTrip(
        bench,
        count,
        [fsData, "import", `${count}.jsonl`, ...flags],
        [fsData, "export", "users", "--out", OUTPUT],
      );
  const theirs = () =>
    roundTrip(bench, SMALL, sdkScript("import", `${SMALL}.jsonl`), sdkScript("export", "users", OUTPUT));

  for (const kind of installedEmulators()) {
    const scales = kind === installedEmulators().at(-1);
    const trips = [
      ours(SMALL, "--no-undo"),
      theirs,
      ours(SMALL),
      ...(scales ? [ours(LARGE, "--no-undo")] : []),
    ];
    const [plain = [], sdk = [], undo = [], large = []] = await takeTurns(bench, kind, trips);
    for (const task of ["import", "export"] as const) {
      const time = (results: Trip[]) => median(results.map((trip) => trip[task].ms));
      const memory = (results: Trip[]) => median(results.map((trip) => trip[task].peakMb));
      const figure = (name: string, value: number, unit: string, atMost?: number) => ({
        name: `${kind}: ${task} ${name}`,
        value,
        unit,
        atMost,
      });
      yield figure("of 20,000 documents", time(plain) / 1000, " s");
      yield figure("against the SDK script", time(plain) / time(sdk), "×", 1);
      const cpu = (results: Trip[]) => median(results.map((trip) => trip[task].cpuSeconds));
      yield figure("against the SDK script, in its own CPU time", cpu(plain) / cpu(sdk), "×");
      if (task === "import") yield figure("with undo, against without", time(undo) / time(plain), "×");
      if (!scales) continue;
      yield figure("of 200,000, time against 20,000", time(large) / time(plain), "×", 11);
      yield figure("of 200,000, memory against 20,000", memory(large) / memory(plain), "×", 1.5);
      yield figure("of 200,000, peak memory", memory(large), " MB", 250);
    }
  }
}
