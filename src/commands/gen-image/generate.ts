import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, optionalArgument } from "../../cli/parameter.ts";
import { text, textInput } from "../../cli/values.ts";
import { chooseModel } from "../../gemini/client/models.ts";
import { generateImages, openImageClient } from "../../gemini/image/generate.ts";
import { slug } from "../../gemini/image/target.ts";
import { imageStem } from "../../gemini/shared/image-file.ts";
import { tableFlags } from "../shared/table-flags.ts";
import { imageFlags } from "./image-flags.ts";

export default command({
  summary: "Make images from a prompt, or from a file of prompts",
  details: `Prints one record for each image: path, mimeType, width, height, model, and the model's remarks.
The extension follows the bytes, so read the path from the record. Without --out the file is named after the prompt.
Each row of a --from file is like {"prompt":"a red fox","out":"fox.png"}, and may also set key, aspect, size, count, ref, search and model. --out is then a folder. Running it again skips the images that exist.`,
  effect: "paid",
  input: {
    prompt: optionalArgument("PROMPT", "What to draw: text, @file or -", textInput),
    from: option("FILE", "Prompts in JSON Lines, a JSON array or CSV, in place of PROMPT", text),
    ...tableFlags,
    ...imageFlags,
  },
  examples: [
    "generate 'a red fox in deep snow, at dawn' --out fox.png --aspect 16:9 --size 2K",
    "generate 'a poster in this style' --ref style.png --count 3 --out posters/",
    "generate 'now at night' --session fox",
    "generate --from prompts.jsonl --out images/",
  ],
  async *run({ prompt, from, encoding, delimiter, headerLine, quotes, ref: references, ...input }, context) {
    if (from === undefined) {
      if (prompt === undefined)
        throw usageError("PROMPT is missing", "Describe the image, or give --from FILE.");
      return yield* generateImages(context, { ...input, prompt, references, name: slug(prompt) });
    }
    const { aspect, size, search, count, extraBody, out: folder = "." } = input;
    if (prompt !== undefined || input.session !== undefined) {
      throw usageError("--from goes with neither PROMPT nor --session", "Put every prompt in the file.");
    }
    if (input.force)
      throw usageError("--from never replaces an image", "Delete the images that are to be made again.");
    if (folder === "-" || (imageStem(folder) !== folder && !folder.endsWith("/"))) {
      throw usageError(
        "with --from, --out is a folder",
        'Name a folder, and name each file with "out" in its row.',
      );
    }
    const [{ readPromptsFile }, { drawMissing }] = await Promise.all([
      import("../../gemini/image/prompts-file.ts"),
      import("../../gemini/image/resume.ts"),
    ]);
    const model = chooseModel(context.settings, "image", input.model);
    const reading = { encoding, delimiter, headerLine, quotes, notice: context.notice };
    const { gemini, previous } = await openImageClient(context, input);
    const defaults = {
      request: { model, references, aspect, size, search, previous, extraBody },
      folder,
      count,
    };
    const jobs = await readPromptsFile(from, reading, defaults, context.signal);
    yield* drawMissing(gemini, context, jobs, { from, folder });
  },
});
