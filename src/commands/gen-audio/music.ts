import { command } from "../../cli/command.ts";
import { argument, option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { text, textInput } from "../../cli/values.ts";
import { compose, MOST_IMAGES } from "../../gemini/audio/music.ts";
import { modelFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "Make a song or an instrumental piece from a prompt",
  details: `Prints path, mimeType, model, cost, lyrics and lyricsPath. The lyrics are saved beside the audio, as NAME.lyrics.txt.
The extension follows the bytes, so read the path from the record. Without --out the file is named after the prompt.`,
  effect: "paid",
  input: {
    prompt: argument("PROMPT", "The music, and any lyrics of your own: text, @file or -", textInput),
    out: option("PATH", "The file to write, or a folder (end a new one with /)", text),
    image: repeatedOption("FILE", `An image to take the mood from, up to ${MOST_IMAGES}`, text),
    force: toggle("Replace the file that --out names"),
    ...modelFlags("music"),
  },
  examples: [
    "music 'a slow folk song about the sea, guitar and one voice' --out sea.mp3",
    "music 'an instrumental for this scene' --image harbour.jpg --model lyria-3-clip-preview",
  ],
  run({ image: images, ...input }, context) {
    return compose(context, { ...input, images });
  },
});
