import { isAbsolute, join, resolve } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../base/digest.ts";
import { atLine, QuiverError, usageError } from "../../base/error.ts";
import { inputName, MIB } from "../../base/files/input-file.ts";
import { ExactNumber, type ExactObject } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import { parseModelId } from "../client/models.ts";
import { imageStem } from "../shared/image-file.ts";
import { type InputOptions, openInput } from "../shared/input-rows.ts";
import { ASPECTS, type ImageRequest, MOST_COPIES, SIZES } from "./request.ts";
import type { ImageJob } from "./series.ts";
import { numbered, slug } from "./target.ts";

const MOST_IMAGES = 10_000;
/** All rows are held, since all are checked before the first is paid for. */
const MOST_CHARACTERS = 64 * MIB;
const ROW_HINT =
  'Write each row like {"prompt":"a red fox","out":"fox.png"}, or as CSV under those names. The only other fields are key, aspect, size, count, ref, search, model.';

const spelled = z.transform((value: unknown) => String(value).trim().toUpperCase());
const rowSchema = z.strictObject({
  prompt: z.string(),
  out: z.optional(z.string()),
  key: z.optional(z.string()),
  aspect: z.optional(z.pipe(spelled, z.enum(ASPECTS))),
  size: z.optional(z.pipe(spelled, z.enum(SIZES))),
  count: z.optional(z.pipe(z.coerce.number(), z.int().check(z.gte(1), z.lte(MOST_COPIES)))),
  ref: z.optional(z.union([z.string(), z.array(z.string())])),
  search: z.optional(z.union([z.boolean(), z.stringbool()])),
  model: z.optional(z.string()),
});

/** What the command line gives to every row that does not say otherwise. */
export interface RowDefaults {
  request: Omit<ImageRequest, "prompt">;
  folder: string;
  count: number;
}

/** Exported tables write an unset cell as null or "", and names in any case. `id` is a key, as in a batch. */
function readRow(fields: ExactObject) {
  const given = [...fields]
    .filter(([, value]) => value !== null && value !== "")
    .map(([name, value]) => [name.trim().toLowerCase(), value instanceof ExactNumber ? value.source : value]);
  const { id, ...row } = Object.fromEntries(given);
  return checkShape(rowSchema, { key: id, ...row }, ROW_HINT);
}

/** A name that depends on what the row asks and not on where it stands, so that the file can be edited. */
function derivedName(row: ReturnType<typeof readRow>, seen: Map<string, number>): string {
  if (row.key !== undefined) return row.key.trim().replace(/[^\p{L}\p{M}\p{N}_-]/gu, "_");
  const asked = JSON.stringify([row.prompt, row.aspect, row.size, row.ref, row.search, row.model]);
  const repeat = seen.get(digest(asked)) ?? 0;
  seen.set(digest(asked), repeat + 1);
  return `${slug(row.prompt)}-${digest(asked + repeat).slice(0, 8)}`;
}

async function readJobs(
  path: string,
  options: InputOptions,
  defaults: RowDefaults,
  signal: AbortSignal,
): Promise<ImageJob[]> {
  let characters = 0;
  const jobs: ImageJob[] = [];
  const seen = new Map<string, number>();
  const lineOfName = new Map<string, number>();
  const { rows } = await openInput(path, { ...options, promptsOnly: true, knownColumn: "prompt" }, signal);
  for await (const { line, fields } of rows) {
    try {
      const row = readRow(fields());
      characters += JSON.stringify(row).length;
      if (characters > MOST_CHARACTERS)
        throw usageError(`the rows hold more than ${MOST_CHARACTERS / MIB} MiB of text`, "Split the file.");
      const {
        prompt,
        key: _,
        ref,
        model,
        out = derivedName(row, seen),
        count = defaults.count,
        ...settings
      } = row;
      const request = {
        ...defaults.request,
        ...settings,
        prompt,
        model: parseModelId(model ?? defaults.request.model),
        references: [...defaults.request.references, ...[ref ?? []].flat()],
      };
      if (prompt.trim() === "") throw usageError("the prompt is empty", ROW_HINT);
      if (/[\\/]$/.test(out))
        throw usageError("out: names a folder", "Name a file. --out gives the folder for all rows.");
      for (const target of numbered(isAbsolute(out) ? out : join(defaults.folder, out), count)) {
        // The extension is the model's choice, and some file systems ignore case.
        const name = imageStem(resolve(target)).toLowerCase();
        const earlier = lineOfName.get(name);
        if (earlier)
          throw usageError(
            `${target} is already the name for line ${earlier}`,
            'Give each row its own "out".',
          );
        lineOfName.set(name, line);
        jobs.push({ request, target: { path: target }, line });
      }
      if (jobs.length > MOST_IMAGES)
        throw usageError(
          `more than ${MOST_IMAGES} images`,
          "Split the file, or use gen-batch at half the price.",
        );
    } catch (error) {
      throw error instanceof QuiverError ? atLine(error, line) : error;
    }
  }
  if (jobs.length === 0) throw usageError("there are no prompts in it", ROW_HINT);
  return jobs;
}

/** One job for each image that a file of rows asks for. */
export async function readPromptsFile(
  path: string,
  options: InputOptions,
  defaults: RowDefaults,
  signal: AbortSignal,
): Promise<ImageJob[]> {
  try {
    return await readJobs(path, options, defaults, signal);
  } catch (error) {
    if (!(error instanceof QuiverError) || error.message.startsWith("cannot read")) throw error;
    throw error.with({ message: `${inputName(path)}: ${error.message}` });
  }
}
