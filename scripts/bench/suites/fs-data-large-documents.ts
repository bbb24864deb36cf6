import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Bench, Figure } from "../bench.ts";
import { benchFirestore } from "../firestore.ts";

const DOCUMENTS = 300;
const CHARACTERS = 1_000_000;
const MOST_MB = 250;

/** The peak memory of each bulk write of large documents, and of its undo. */
export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  for (let n = 0; n < DOCUMENTS; n++) {
    const line = (text: string) => `${JSON.stringify({ path: `big/d${n}`, data: { n, text } })}\n`;
    appendFileSync(join(bench.folder, "large.jsonl"), line(String(n).padEnd(CHARACTERS, "x")));
    appendFileSync(join(bench.folder, "small.jsonl"), line(""));
  }
  bench.env.QUIVER_UNDO_MAX_MB = "2000";

  /** Runs a command that must count every document under `verb`. */
  async function measure(name: string, verb: string, args: string[]) {
    const { peakMb } = await bench.runWithMemory([fsData, ...args, "--out", "result.json", "--force"]);
    const result = JSON.parse(readFileSync(join(bench.folder, "result.json"), "utf8"));
    if (result[verb] !== DOCUMENTS) throw new Error(`${args.join(" ")} left documents out`);
    const figure = { name: `${name}, peak memory`, value: peakMb, unit: " MB", atMost: MOST_MB };
    return { figure, undo: String(result.undo) };
  }

  const writes: [name: string, verb: string, args: string[]][] = [
    [
      "update-where",
      "updated",
      ["update-where", "big", "--all", "--data", '{"n":{"$increment":1}}', "--yes"],
    ],
    ["import over them", "imported", ["import", "small.jsonl", "--mode", "set", "--yes"]],
    ["delete-where", "deleted", ["delete-where", "big", "--all", "--yes"]],
  ];
  const load = () => measure("import of 300 documents of 1 MB", "imported", ["import", "large.jsonl"]);
  for (const write of [undefined, ...writes]) {
    // fireemu keeps every version for an hour, and turns writes away once they fill its memory.
    const firestore = await benchFirestore(bench);
    try {
      const loaded = await load();
      const { figure, undo } = write ? await measure(...write) : loaded;
      yield figure;
      yield (await measure(`undo of ${write?.[0] ?? "that import"}`, "restored", ["undo", undo])).figure;
    } finally {
      await firestore.stop();
    }
  }
}
