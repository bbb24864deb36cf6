import { command, Entry } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { exactJsonInput } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { explainPipeline, runPipeline } from "../../firestore/pipeline/execute.ts";
import { readPipeline } from "../../firestore/pipeline/stages.ts";
import { printDocument } from "../../firestore/shared/values/print.ts";
import { databaseFlags, readTime } from "./flags.ts";

export default command({
  summary: "Run a read-only pipeline on an Enterprise database: grouping, text and vector search",
  details: `Start with {"collection":PATH}, {"collectionGroup":ID} or {"documents":[PATH]}. Then, each an object:
{"where":FILTER}, {"select":[FIELD,{NAME:EXPR}]}, {"addFields":{NAME:EXPR}}, {"aggregate":{NAME:{"sum":FIELD}},"groupBy":[FIELD]},
{"distinct":[FIELD]}, {"sort":["FIELD desc"]}, {"limit":N}, {"unnest":FIELD,"as":NAME}, {"union":[STAGE]}, {"search":TEXT},
{"findNearest":FIELD,"vector":[…],"limit":N}, or any other as {"stage":NAME,"args":[EXPR],"options":{…}}.
EXPR is a value, {"field":FIELD} or {FUNCTION:[ARG,…]}, where a string is a field if it comes first, and else text.
Stages that write are refused. On Standard edition and emulators it exits 5.`,
  effect: "read",
  list: "resumable",
  input: {
    stages: argument("STAGES", "A JSON array of stages; or @file, or - for stdin", exactJsonInput),
    explain: toggle("Print the pipeline's plan in place of its results"),
    analyze: toggle("Like --explain, but run the pipeline and add what it cost"),
    readTime,
    ...databaseFlags,
  },
  examples: [
    `pipeline '[{"collection":"orders"},{"aggregate":{"revenue":{"sum":"total"},"orders":{"count":[]}},"groupBy":"status"},{"sort":"revenue desc"}]'`,
    `pipeline '[{"collection":"posts"},{"search":"waffles","sort":{"desc":{"score":[]}}},{"limit":5}]'`,
  ],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const pipeline = readPipeline(input.stages, firestore.root);
    if (input.explain || input.analyze) {
      yield { plan: await explainPipeline(firestore, pipeline, input) };
      return;
    }
    const { cursor, fetch: limit } = context.page;
    for await (const row of runPipeline(firestore, pipeline, { cursor, limit, readTime: input.readTime })) {
      const { path, ...rest } = printDocument(row.document, firestore.root);
      yield new Entry(path === "" ? rest : { path, ...rest }, row.cursor);
    }
  },
});
