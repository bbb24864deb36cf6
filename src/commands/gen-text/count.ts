import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { optionalArgument, repeatedOption } from "../../cli/parameter.ts";
import { errorRecord } from "../../gemini/client/errors.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { chooseModel } from "../../gemini/client/models.ts";
import { countTokens } from "../../gemini/text/count.ts";
import { vendorOf } from "../../gemini/text/vendors/count.ts";
import { callFlags, modelId } from "../shared/gemini-flags.ts";
import { promptText } from "../shared/generation-flags.ts";
import { promptFlags, readInstructions, readQuestion } from "./prompt-flags.ts";

export default command({
  summary: "Count the tokens of a request and what they would cost, for Gemini, Claude and OpenAI models",
  details:
    "Counting is free. A large file is uploaded first, and a later ask uses that upload.\nclaude-… models need ANTHROPIC_API_KEY and gpt-… models OPENAI_API_KEY, and the request is sent to that vendor.\nWhere only some models fail, each has an error in its record and the exit code is 8.",
  effect: "paid",
  input: {
    prompt: optionalArgument("PROMPT", "The text, @file, or - for stdin", promptText),
    ...promptFlags,
    model: repeatedOption("MODEL", "A model to count for (default: the one that ask uses)", modelId),
    ...callFlags,
  },
  examples: [
    "count @prompt.md --system @rules.md --tools tools.json",
    "count @prompt.md --model gemini-3.8-flash --model claude-sonnet-5-5 --model gpt-5.5",
    "count --file src --model gemini-3.8-flash --model gemini-3.1-pro-preview --format table",
  ],
  async *run(input, context) {
    if (input.prompt === undefined && input.file.length === 0) {
      throw usageError("there is nothing to count", "Give a PROMPT or a --file.");
    }
    const settings = await readInstructions(input);
    const gemini = await Gemini.open(context, input);
    const models =
      input.model.length > 0 ? [...new Set(input.model)] : [chooseModel(context.settings, "text")];
    // As in a dry run, nothing is uploaded to Google where no model of its own is to read it.
    const reader = models.every(vendorOf) ? { ...context, dryRun: true } : context;
    const { parts } = await readQuestion(reader, gemini, input);
    const counts = await Promise.all(
      models.map((model) =>
        countTokens(context, gemini, { model, parts, settings, sources: input.file }).catch(
          (failure: unknown) => {
            if (failure instanceof QuiverError) return { model, failure };
            throw failure;
          },
        ),
      ),
    );
    const failures = counts.flatMap((count) => ("failure" in count ? count.failure : []));
    if (failures.length === counts.length) throw failures[0];
    for (const count of counts) {
      if (!("failure" in count)) yield count;
      else yield { model: count.model, error: errorRecord(count.failure) };
    }
    const fields = { done: counts.length - failures.length, failed: failures.length };
    if (failures[0]) throw failures[0].with({ exit: Exit.partial, code: "PARTLY_DONE", fields });
  },
});
