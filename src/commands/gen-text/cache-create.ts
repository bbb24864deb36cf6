import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, optionalArgument, optionWithDefault } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { chooseModel } from "../../gemini/client/models.ts";
import { createCache } from "../../gemini/text/caches.ts";
import { modelFlags, paidFlags } from "../shared/gemini-flags.ts";
import { promptText } from "../shared/generation-flags.ts";
import { promptFlags, readInstructions, readQuestion } from "./prompt-flags.ts";
import { timeToLive } from "./values.ts";

export default command({
  summary: "Cache files, an instruction and tools, so that each ask --cache pays less for them",
  details:
    "A cache is billed by the hour until it expires, serves one model, and needs a few thousand tokens.\nThe record has its cost, the storageCost within that, and breakEvenUses: how many uses pay for it.",
  effect: "write",
  input: {
    prompt: optionalArgument("TEXT", "Text to cache, @file, or - for stdin", promptText),
    ...promptFlags,
    ttl: optionWithDefault("DURATION", "How long it lasts", timeToLive, "1h"),
    name: option("TEXT", "A name to show in the list", text),
    model: modelFlags("text").model,
    ...paidFlags,
  },
  examples: ["cache create --file manual.pdf --system 'Answer from the manual' --ttl 30m"],
  async *run(input, context) {
    if (input.prompt === undefined && input.system === undefined && input.file.length === 0) {
      throw usageError("there is nothing to cache", "Give a TEXT, a --file or --system.");
    }
    const settings = await readInstructions(input);
    const gemini = await Gemini.open(context, input);
    const model = chooseModel(context.settings, "text", input.model);
    const { parts } = await readQuestion(context, gemini, input);
    yield await createCache(gemini, { model, parts, settings, ttlMs: input.ttl, displayName: input.name });
  },
});
