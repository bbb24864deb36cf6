import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import { ASPECTS } from "../../gemini/video/format.ts";
import { durationFlag, makeFlags, makeVideo, promptArgument, referenceFlag } from "./make-video.ts";

export default command({
  summary: "Make a video with sound from a prompt, and perhaps from images",
  details:
    "It tells the estimated cost, starts a job, waits, and prints the saved file's path, length, size and cost. " +
    "If it is broken off, the same command picks the same job up. `--dry-run` gives the estimate alone.",
  effect: "write",
  input: {
    prompt: promptArgument("The scene, the camera and the sound"),
    first: option("FILE", "The image that the video starts with", text),
    last: option("FILE", "The image that it ends with; needs --first", text),
    ref: referenceFlag,
    aspect: option("RATIO", "Width to height", oneOf(...ASPECTS)),
    duration: durationFlag("The length"),
    ...makeFlags,
  },
  examples: [
    "generate 'A red fox trots through deep snow. Wind, no music.' --out fox.mp4 --duration 6s",
    "generate 'The bud opens' --first bud.png --last rose.png --aspect 9:16 --max-cost 1",
    "generate @scene.txt --ref hero.png --resolution 1080p --detach",
  ],
  run: makeVideo,
});
