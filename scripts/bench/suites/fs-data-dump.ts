import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Bench, Figure } from "../bench.ts";
import { benchFirestore } from "../firestore.ts";

const DUMP_BYTES = 200e6;
const PER_WRITE = 500;
const TEXT = "lorem ipsum, ".repeat(130);

function member(n: number): string {
  const fields = {
    name: `Zoë ${n}`,
    age: n % 90,
    joined: { _seconds: 1_700_000_000 + n, _nanoseconds: 0 },
    home: { _latitude: 51.38, _longitude: -2.36 },
    tags: ["a", "b"],
    address: { city: "Bath", zip: String(n) },
    text: TEXT,
  };
  return `${n === 0 ? "" : ","}"u${n}":${JSON.stringify(fields)}`;
}

/** One object on one line, with every document under a single parent. Returns the number of documents. */
function writeDump(path: string): number {
  writeFileSync(path, '{"teams":{"all":{"name":"All","subCollection":{"teams/all/users":{');
  let count = 0;
  for (let bytes = 0; bytes < DUMP_BYTES; count += PER_WRITE) {
    const text = Array.from({ length: PER_WRITE }, (_, n) => member(count + n)).join("");
    appendFileSync(path, text);
    bytes += text.length;
  }
  appendFileSync(path, "}}}}}");
  return count + 1;
}

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  const count = writeDump(join(bench.folder, "dump.json"));
  writeFileSync(join(bench.folder, "maps.jsonl"), `{"a":[${"{},".repeat(1_040_000)}{}]}\n`);
  const firestore = await benchFirestore(bench);
  try {
    for (const [name, total, ...flags] of [
      ["preview", "count", "--preview"],
      ["import", "imported"],
    ] as const) {
      const { peakMb, cpuSeconds, stdout } = await bench.runWithMemory([
        fsData,
        "import",
        "dump.json",
        ...flags,
      ]);
      if (JSON.parse(stdout)[total] !== count) throw new Error(`the ${name} lost documents: ${stdout}`);
      yield {
        name: `A 200 MB dump in one object: ${name}, peak memory`,
        value: peakMb,
        unit: " MB",
        atMost: 250,
      };
      yield { name: "its CPU time", value: cpuSeconds, unit: " s" };
    }
    const { peakMb } = await bench.runWithMemory([
      fsData,
      "import",
      "maps.jsonl",
      "--into",
      "c",
      "--preview",
    ]);
    yield {
      name: "A record of 1,040,001 empty maps: preview, peak memory",
      value: peakMb,
      unit: " MB",
      atMost: 300,
    };
  } finally {
    await firestore.stop();
  }
}
