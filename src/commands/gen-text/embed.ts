import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argumentList, option, toggle } from "../../cli/parameter.ts";
import { integer, oneOf, text } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { chooseModel } from "../../gemini/client/models.ts";
import { embed } from "../../gemini/text/embed.ts";
import { TASKS } from "../../gemini/text/embedding-task.ts";
import { readLineInputs } from "../../gemini/text/line-inputs.ts";
import { costNotice } from "../shared/cost-notice.ts";
import { fileFlags, readAttachments } from "../shared/file-flags.ts";
import { modelFlags, paidFlags } from "../shared/gemini-flags.ts";
import { promptText } from "../shared/generation-flags.ts";
import { extraBodyFlag } from "../shared/request-flags.ts";
import { tableFlags } from "../shared/table-flags.ts";

export default command({
  summary: "Print one vector for each input",
  details: [
    'Each line is {"$vector":[…]}, in order: the texts, the lines, then the files. fs-data takes it as a',
    "value or for --near; Firestore holds at most 2048 dimensions. There is no fallback model, since",
    "vectors of different models cannot be compared.",
  ].join("\n"),
  effect: "paid",
  input: {
    texts: argumentList("TEXT", "A text, @file, or - for stdin", promptText, { required: false }),
    lines: option("FILE", "A file, or -, with one text on each line; blank lines are passed over", text),
    encoding: tableFlags.encoding,
    ...fileFlags,
    dimensions: option("N", "The length of each vector", integer(1, 100_000)),
    task: option("TASK", "What the vectors are for", oneOf(...TASKS)),
    title: option("TEXT", "The document's title; implies --task retrieval-document", text),
    withInput: toggle('Print {"input":…,"embedding":{"$vector":…}}, with each text or file name'),
    extraBody: extraBodyFlag,
    model: modelFlags("embedding").model,
    ...paidFlags,
  },
  examples: [
    "embed 'red shoes' 'blue hat' --dimensions 768",
    "embed --lines titles.txt --with-input --out vectors.jsonl",
  ],
  async *run(input, context) {
    const path = input.lines?.replace(/^@/, "");
    const lines = path === undefined ? [] : await readLineInputs(path, context.signal, input.encoding);
    const gemini = await Gemini.open(context, input);
    const texts = [...input.texts, ...lines].map((line) => ({
      name: line,
      part: { text: line },
    }));
    const inputs = [...texts, ...(await readAttachments(context, gemini, input))];
    if (inputs.length === 0) throw usageError("there is nothing to embed", "Give a TEXT, --lines or --file.");
    const model = chooseModel(context.settings, "embedding", input.model);
    const parts = inputs.map(({ part }) => part);
    let index = 0;
    try {
      for await (const { values: $vector, truncated } of embed(context, gemini, parts, { ...input, model })) {
        const name = inputs[index++]?.name;
        // A bare vector takes no other field, since fs-data reads it as a value.
        yield input.withInput ? { input: name, embedding: { $vector }, truncated } : { $vector };
      }
    } finally {
      if (index > 0) context.notice(costNotice(gemini.spending.total, model, ["inputPrice"]));
    }
  },
});
