import { option, optionWithDefault, repeatedOption, toggle } from "../../cli/parameter.ts";
import { integer, oneOf, text } from "../../cli/values.ts";
import { ASPECTS, MOST_COPIES, MOST_REFERENCES, SIZES } from "../../gemini/image/request.ts";
import { modelFlags, sessionName, tierFlags } from "../shared/gemini-flags.ts";
import { extraBodyFlag, previousFlag } from "../shared/request-flags.ts";

export const imageFlags = {
  out: option("PATH", "The file to write, or a folder (end a new one with /)", text),
  aspect: option("RATIO", "Width to height", oneOf(...ASPECTS)),
  size: option("SIZE", "The resolution; larger costs more", oneOf(...SIZES)),
  count: optionWithDefault(
    "N",
    `How many images, each a paid call; at most ${MOST_COPIES}`,
    integer(1, MOST_COPIES),
    "1",
  ),
  ref: repeatedOption("FILE", `An image to draw on, up to ${MOST_REFERENCES} in all`, text),
  search: toggle("Let the model look facts up with Google Search"),
  session: option("NAME", "Start or continue a conversation about one image", sessionName),
  previous: previousFlag,
  extraBody: extraBodyFlag,
  force: toggle("Replace the file that --out names"),
  ...modelFlags("image"),
  ...tierFlags,
};
