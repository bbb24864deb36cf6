// npm run bench [suite…]: runs the suites in scripts/bench/suites, or those whose names start as given.
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Bench, type Figure, type Suite } from "./bench/bench.ts";

const folder = join(import.meta.dirname, "bench", "suites");
const wanted = process.argv.slice(2);
const files = readdirSync(folder).filter(
  (file) => wanted.length === 0 || wanted.some((name) => file.startsWith(name)),
);
if (files.length === 0) throw new Error(`No such suite. Choose from: ${readdirSync(folder).join(", ")}`);

function row({ name, value, unit, atMost }: Figure): string {
  const shown = Number.isNaN(value) ? "not measured" : `${Number(value.toPrecision(3))}${unit}`;
  const verdict = atMost === undefined || Number.isNaN(value) ? "" : value <= atMost ? "met" : "MISSED";
  return `| ${name} | ${shown} | ${atMost === undefined ? "" : `at most ${atMost}${unit}`} | ${verdict} |`;
}

console.log(`${cpus().length} cores, ${cpus()[0]?.model}, ${process.platform} ${process.arch}`);
for (const file of files) {
  const { default: suite }: { default: Suite } = await import(pathToFileURL(join(folder, file)).href);
  console.log(
    `\n## ${file.replace(/\.ts$/, "")}\n\n| Figure | Measured | Target | |\n| --- | --- | --- | --- |`,
  );
  const bench = new Bench();
  try {
    for await (const figure of suite(bench)) console.log(row(figure));
  } finally {
    bench.close();
  }
}
