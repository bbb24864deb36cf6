import { extname, resolve } from "node:path";
import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Batches } from "../../gemini/batch/batches.ts";
import { results } from "../../gemini/batch/results.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Print a job's results, one record for each row in the order of the input",
  details:
    "A record has `key`, `text`, `finishReason`, `usage` and `cost`, and where they apply `images`, `media`, `calls`, `citations` " +
    "and `error`. A reply is checked against the schema of its row. With `--out NAME.jsonl`, images go to `NAME-images/`. If any row failed it exits 8, and " +
    "writes those rows to `NAME.failed.jsonl`, which `submit` takes. Fetching is free and can be repeated.",
  effect: "local",
  list: "counted",
  input: {
    images: option("FOLDER", "Where to save images and other media, each named after its row's key", text),
    failed: option("FILE", "Where to write the failed rows", text),
    raw: toggle("Add Google's whole response to each record"),
    ...jobInput,
  },
  examples: ["results 7k2m9x4q --out results.jsonl", "results 7k2m9x4q --out results.csv"],
  async *run(input, context) {
    const { out, force } = context;
    const stem = out?.slice(0, out.length - extname(out).length);
    if (out && input.failed && resolve(out) === resolve(input.failed)) {
      throw usageError("--out and --failed name the same file", "Give each its own.");
    }
    if (input.failed && context.page.fetch !== undefined) {
      throw usageError("--failed needs every row to be read", "Add --out FILE or --all, without --limit.");
    }
    yield* results(await Batches.open(context, input), input.id, {
      imageFolder: input.images ?? (stem && `${stem}-images`),
      failedFile: input.failed ?? (stem && `${stem}.failed.jsonl`),
      raw: input.raw,
      force,
    });
  },
});
