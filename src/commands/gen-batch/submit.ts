import * as z from "zod/mini";
import { usageError, within } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, type InputOf, option, toggle } from "../../cli/parameter.ts";
import { inlineOrFile, jsonInput, oneOf, parsed, text } from "../../cli/values.ts";
import { Template } from "../../gemini/batch/fields.ts";
import { camelKeys, type RowSettings } from "../../gemini/batch/row-request.ts";
import { submit } from "../../gemini/batch/submit.ts";
import { ASPECTS, requestConfig, SIZES } from "../../gemini/image/request.ts";
import { generationConfig, safetySettings } from "../../gemini/shared/generation.ts";
import { JsonSchema } from "../../gemini/shared/tools/json-schema.ts";
import { modelId, paidFlags } from "../shared/gemini-flags.ts";
import { generationFlags, generationFrom, promptText, schemaJson } from "../shared/generation-flags.ts";
import { tableFlags } from "../shared/table-flags.ts";

/** Google allows 128 characters, and our tag goes after the name. */
const LONGEST_NAME = 100;

const jobName = parsed((typed) => {
  if (typed.trim() !== "" && typed.length <= LONGEST_NAME) return typed.trim();
  throw usageError(`a name has 1 to ${LONGEST_NAME} characters`, "Give a short name, or leave the flag out.");
});

const replyFlags = {
  image: toggle("Ask for an image in each reply"),
  aspect: option("RATIO", "Width to height; implies --image", oneOf(...ASPECTS)),
  size: option("SIZE", "The resolution; implies --image", oneOf(...SIZES)),
  schema: option("FILE", "A JSON Schema for each reply, which results checks", schemaJson),
  ...generationFlags,
  config: option(
    "JSON",
    "Any other fields of generationConfig",
    jsonInput(z.record(z.string(), z.unknown()), 'Write it like {"thinkingConfig":{"thinkingLevel":"low"}}.'),
  ),
};

function replySettings(
  flags: InputOf<typeof replyFlags>,
): Pick<RowSettings, "generationConfig" | "safetySettings"> {
  const { image, aspect, size } = flags;
  const generation = generationFrom(flags);
  const schema =
    flags.schema === undefined ? undefined : within("--schema", () => new JsonSchema(flags.schema));
  const given = {
    ...((image || aspect || size) && requestConfig({ aspect, size })),
    ...generationConfig(generation),
    responseMimeType: schema && "application/json",
    responseJsonSchema: schema?.json,
  };
  const settings = Object.entries(given).filter(([, value]) => value !== undefined);
  return {
    generationConfig: { ...camelKeys(flags.config ?? {}), ...Object.fromEntries(settings) },
    safetySettings: safetySettings(generation),
  };
}

export default command({
  summary: "Check every row of a file, and start one job for them",
  details:
    "FILE is JSON Lines, a JSON array or CSV. A row has a `key` and a `prompt` (and perhaps a `system`), or the " +
    "values for `--template`, or a raw generateContent `request`. Without a `key`, `custom_id` or `id` its key is " +
    "its number. One bad row stops everything before anything is sent. The same rows for the same model return " +
    "the job they already have, with `reused: true`. `--dry-run` checks the file and estimates its tokens.",
  effect: "write",
  input: {
    file: argument("FILE", "The rows, or - for standard input", text),
    template: option(
      "TEXT",
      "The prompt, with {{name}} for a row's value; or @file",
      inlineOrFile((content) => new Template(content)),
    ),
    key: option("NAME", "The field or column that holds each row's key", text),
    system: option("TEXT", "The system instruction for every row; or @file", promptText),
    model: option("MODEL", "The model (default: the one the rows name, else the text or image one)", modelId),
    ...replyFlags,
    name: option("TEXT", "A name to know the job by", jobName),
    again: toggle("Start a new job even if these rows have one"),
    bucket: option("URI", "Vertex AI: the gs:// folder for rows and results (QUIVER_BATCH_BUCKET)", text),
    ...tableFlags,
    ...paidFlags,
  },
  examples: [
    "submit prompts.jsonl",
    "submit reviews.csv --template 'Is this review positive? {{text}}' --dry-run",
    "submit scenes.csv --image --aspect 16:9",
    "submit results.failed.jsonl --max-tokens 8000",
  ],
  async *run(input, context) {
    const { key, template, system } = input;
    const rowSettings = { key, template, system, ...replySettings(input) };
    yield await submit(context, { ...input, rowSettings });
  },
});
