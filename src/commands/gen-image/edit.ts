import { parse } from "node:path";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { text, textInput } from "../../cli/values.ts";
import { generateImages } from "../../gemini/image/generate.ts";
import { imageFlags } from "./image-flags.ts";

export default command({
  summary: "Change an image as a prompt says",
  details:
    "Prints the same records as generate. FILE is left as it is: without --out the result is NAME-edited in the working folder.",
  effect: "paid",
  input: {
    file: argument("FILE", "The image to change", text),
    prompt: argument("PROMPT", "What to change: text, @file or -", textInput),
    ...imageFlags,
  },
  examples: [
    "edit photo.jpg 'remove the power lines' --out clean.png",
    "edit room.png 'put this sofa by the window' --ref sofa.jpg --session room",
  ],
  run({ file, ref, ...input }, context) {
    return generateImages(context, {
      ...input,
      references: [file, ...ref],
      name: `${parse(file).name}-edited`,
    });
  },
});
