import { command } from "../../cli/command.ts";
import { durationFlag, makeFlags, makeVideo, promptArgument, sourceArgument } from "./make-video.ts";

export default command({
  summary: "Continue a video past its end",
  details:
    "It is a new paid job, which runs as `generate` does. The result holds the old video and the new part.",
  effect: "write",
  input: {
    source: sourceArgument,
    prompt: promptArgument("What happens next"),
    duration: durationFlag("How much to add"),
    ...makeFlags,
  },
  examples: ["extend v1_Chd4a2 'The fox stops and looks back' --duration 4s --out longer.mp4"],
  run: ({ source, ...input }, context) =>
    makeVideo({ ...input, change: { task: "extend", source } }, context),
});
