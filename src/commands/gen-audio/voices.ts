import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import { listVoices } from "../../gemini/audio/speech/voices.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { callFlags } from "../shared/gemini-flags.ts";
import { languageCode } from "./audio-flags.ts";

export default command({
  summary: "List the voices that speak can use",
  effect: "read",
  list: "counted",
  input: {
    language: option("CODE", "Only those of exactly this language, such as en-GB", languageCode),
    gender: option("GENDER", "Only those that sound so", oneOf("female", "male", "neutral")),
    search: option("TEXT", "Only those with this in their name or description", text),
    ...callFlags,
  },
  examples: ["voices", "voices --language en-GB --search warm"],
  async *run(input, context) {
    yield* listVoices(await Gemini.open(context, input), input);
  },
});
