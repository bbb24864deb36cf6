import { command } from "../../cli/command.ts";
import { makeFlags, makeVideo, promptArgument, referenceFlag, sourceArgument } from "./make-video.ts";

export default command({
  summary: "Change a video in words, keeping its length and shape",
  details:
    "It is a new paid job, which runs as `generate` does. The video that it starts from is left as it is.",
  effect: "write",
  input: {
    source: sourceArgument,
    prompt: promptArgument("What to change"),
    ref: referenceFlag,
    ...makeFlags,
  },
  examples: [
    "edit v1_Chd4a2 'Make it night. Keep everything else.' --out night.mp4",
    "edit clip.mp4 'Put this hat on the dog' --ref hat.png",
  ],
  run: ({ source, ...input }, context) => makeVideo({ ...input, change: { task: "edit", source } }, context),
});
