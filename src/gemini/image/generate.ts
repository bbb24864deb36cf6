import { usageError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { assertWritable, type Runtime } from "../../state/runtime.ts";
import { Gemini, type GeminiOptions } from "../client/gemini.ts";
import { chooseModel } from "../client/models.ts";
import { draw } from "./draw.ts";
import { type ImageRequest, requestContents } from "./request.ts";
import { imageSessions } from "./session.ts";
import { checkWritable, targetsFor } from "./target.ts";

export interface GenerateOptions extends Omit<ImageRequest, "model" | "previous">, GeminiOptions {
  model?: string;
  /** The file's name where `out` gives none. */
  name: string;
  out?: string;
  force: boolean;
  count: number;
  session?: string;
  /** The id of a stored interaction. */
  previous?: string | undefined;
}

/** The way to Gemini and, with `--previous`, the interaction that each image goes on from. */
export async function openImageClient(
  runtime: Runtime,
  options: GeminiOptions & Pick<GenerateOptions, "previous">,
): Promise<{ gemini: Gemini; previous?: ImageRequest["previous"] }> {
  const { previous: id } = options;
  if (id === undefined) return { gemini: await Gemini.open(runtime, options) };
  assertWritable(runtime, "--previous, which stores the new turn,");
  const { readPrevious, startingPoint, whereStored } = await import("../shared/interactions/previous.ts");
  const gemini = await Gemini.open(runtime, whereStored(runtime, id, options));
  const interaction = await readPrevious(runtime, gemini, id);
  return { gemini, previous: interaction ? await startingPoint(gemini, interaction) : { id, steps: [] } };
}

/** Makes the images for one prompt. Everything that can be checked is, before anything is paid for. */
export async function* generateImages(runtime: Runtime, options: GenerateOptions): AsyncGenerator<object> {
  const { count, prompt, references, search, extraBody } = options;
  if (options.session !== undefined && count > 1) {
    throw usageError(
      "a session follows one image, so --count must be 1",
      "Make the variants first, then edit the best one with --session.",
    );
  }
  if (references.includes(STDIN))
    throw usageError("an image cannot come from standard input", "Save it to a file, and name that.");
  if (options.session !== undefined && options.previous !== undefined) {
    throw usageError(
      "--session keeps a conversation here, and --previous goes on from one at Google",
      "Drop --session. Each record then has an id, to give the next turn as --previous.",
    );
  }
  const { gemini, previous } = await openImageClient(runtime, options);
  const session =
    options.session === undefined ? undefined : await imageSessions(runtime).hold(options.session, options);
  try {
    const earlier = session?.data;
    const model = chooseModel(runtime.settings, "image", options.model ?? earlier?.model);
    const { aspect = earlier?.aspect, size = earlier?.size } = options;
    const request = { model, prompt, references, aspect, size, search, previous, extraBody };
    const targets = targetsFor(options.name, options);
    if (!runtime.dryRun) targets.forEach(checkWritable);

    const [target, ...others] = targets;
    if (!target || others.length > 0) {
      // A bad reference is one error, not one for each copy.
      requestContents(request);
      const { drawSeries } = await import("./series.ts");
      const jobs = targets.map((target) => ({ request, target }));
      return yield* drawSeries(gemini, runtime, jobs, {
        again: "Then ask for the missing number under another --out.",
      });
    }
    const { records, history, block } = await draw(gemini, runtime, request, target, earlier?.history);
    try {
      if (!block) session?.save({ model, aspect, size, history });
    } finally {
      yield* records;
    }
    if (block) throw block;
  } finally {
    session?.release();
  }
}
