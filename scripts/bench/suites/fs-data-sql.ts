import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Bench, type CommandLine, type Figure, median, type Usage } from "../bench.ts";
import { benchFirestore } from "../firestore.ts";

const [CUSTOMERS, ORDERS] = [20_000, 200_000];
const STATUSES = ["open", "paid", "sent", "returned"];
/** So many orders have the status that the equality filter asks for. */
const RARE = 200;
const ROUNDS = 3;

function writeShop(path: string): void {
  const line = (documentPath: string, data: object) => `${JSON.stringify({ path: documentPath, data })}\n`;
  const customer = (_: unknown, n: number) =>
    line(`customers/c${n}`, {
      name: `Customer ${n}`,
      email: `c${n}@example.com`,
      address: { city: "Bath", zip: String(n) },
    });
  const order = (_: unknown, n: number) =>
    line(`orders/o${n}`, {
      customer: { $reference: `customers/c${(n * 7) % CUSTOMERS}` },
      status: n % (ORDERS / RARE) === 0 ? "disputed" : STATUSES[n % STATUSES.length],
      total: (n % 997) + 0.5,
      placed: { $timestamp: new Date(Date.UTC(2026, 0, 1) + n * 60_000).toISOString() },
      gift: n % 2 === 0,
      tags: ["a", "b"],
      note: `Order ${n}`,
    });
  writeFileSync(
    path,
    [...Array.from({ length: CUSTOMERS }, customer), ...Array.from({ length: ORDERS }, order)].join(""),
  );
}

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  const sql = (statement: string, ...flags: string[]): CommandLine => [
    fsData,
    "sql",
    statement,
    "--max-reads",
    "300000",
    ...flags,
  ];
  const exporting = (collection: string): CommandLine => [
    fsData,
    "export",
    collection,
    "--out",
    "out.jsonl",
    "--force",
  ];
  const commands = [
    exporting("orders"),
    exporting("customers"),
    sql("SELECT status, count(*) AS n, sum(total) FROM orders GROUP BY status"),
    sql(`SELECT c.name, sum(o.total) AS spent, sum(count(*)) OVER () AS n FROM orders o
      JOIN customers c ON o.customer = c.__path__ GROUP BY c.__name__ ORDER BY spent DESC LIMIT 1`),
  ];
  writeShop(join(bench.folder, "shop.jsonl"));
  const firestore = await benchFirestore(bench);
  try {
    await bench.run([fsData, "import", "shop.jsonl", "--no-undo"]);
    const runs = commands.map((): Usage[] => []);
    for (let round = 0; round < ROUNDS; round++)
      for (const [index, command] of commands.entries())
        runs[index]?.push(await bench.runWithMemory(command));
    const [orders = [], customers = [], grouped = [], joined = []] = runs;
    for (const { stdout } of [...grouped, ...joined]) {
      const counted = stdout
        .trim()
        .split("\n")
        .reduce((sum, row) => sum + JSON.parse(row).n, 0);
      if (counted !== ORDERS) throw new Error(`a statement counted ${counted} orders`);
    }
    const of = (usages: Usage[], key: "ms" | "cpuSeconds" | "peakMb") =>
      median(usages.map((usage) => usage[key]));
    for (const [key, measure] of [
      ["ms", "time"],
      ["cpuSeconds", "its own CPU time"],
    ] as const) {
      const atMost = (target: number) => (key === "ms" ? target : undefined);
      yield {
        name: `GROUP BY over 200,000, ${measure} against their export`,
        value: of(grouped, key) / of(orders, key),
        unit: "×",
        atMost: atMost(1.3),
      };
      const both = of(orders, key) + of(customers, key);
      yield {
        name: `A join of 20,000 by 200,000, ${measure} against both exports`,
        value: of(joined, key) / both,
        unit: "×",
        atMost: atMost(2),
      };
    }
    yield {
      name: "GROUP BY over 200,000, peak memory",
      value: of(grouped, "peakMb"),
      unit: " MB",
      atMost: 150,
    };
    yield { name: "The join, peak memory", value: of(joined, "peakMb"), unit: " MB" };
    const { stdout } = await bench.run(
      sql("SELECT total FROM orders WHERE status = 'disputed'", "--explain"),
    );
    yield {
      name: "An equality filter, documents read for each match",
      value: JSON.parse(stdout).reads / RARE,
      unit: "×",
      atMost: 1,
    };
  } finally {
    await firestore.stop();
  }
}
