import { usageError, within } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { resourceName } from "../../gemini/client/backend.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";
import { Chat } from "../../gemini/text/chat.ts";
import type { RequestSettings } from "../../gemini/text/request.ts";
import { ToolLoop } from "../../gemini/text/tool-loop.ts";
import type { Runtime } from "../../state/runtime.ts";
import { generationFrom } from "../shared/generation-flags.ts";
import { openToolbox } from "../shared/tool-flags.ts";
import { type AskInput, askFlags } from "./ask-flags.ts";
import { openOutput, outputWords, render } from "./ask-output.ts";
import { instructionsFrom, readQuestion } from "./prompt-flags.ts";
import { serverToolsFrom } from "./server-tool-flags.ts";

function checkFlags(input: AskInput, resumes: boolean): void {
  const answers = input.toolResult.length > 0;
  const goesOn = input.session !== undefined || input.previous !== undefined;
  if ((answers && !goesOn) || (input.fromTranscript && input.session === undefined)) {
    const flag = answers ? "--tool-result" : "--from-transcript";
    throw usageError(
      `${flag} needs --session`,
      "Give the session named in the record, or see: gen-text sessions list",
    );
  }
  if (resumes && (!goesOn || input.fromTranscript)) {
    throw usageError("PROMPT is missing", "Give a question, @file, or - to read it from stdin.");
  }
  if (!resumes && input.tools === undefined && (input.toolMode === "any" || input.noExecute)) {
    throw usageError(
      `${input.noExecute ? "--no-execute" : "--tool-mode any"} needs --tools`,
      "Add --tools FILE.",
    );
  }
  if (input.thinking && input.thinkingBudget !== undefined) {
    throw usageError("--thinking and --thinking-budget contradict each other", "Give one of them.");
  }
  if (input.again && !input.background) throw usageError("--again needs --background", "Leave it out.");
  if (input.background && input.fallbackModel.length > 0) {
    throw usageError(
      "a job runs on one model, so --background rules out --fallback-model",
      "Drop one of the two.",
    );
  }
  if (input.events && input.format === "text") {
    throw usageError("--events and --format text contradict each other", "Give one of them.");
  }
}

function generationSettings(input: AskInput): RequestSettings {
  const { toolMode, thinkingBudget, thoughts, stop, extraBody } = input;
  return {
    ...generationFrom(input),
    ...serverToolsFrom(input),
    extraBody,
    toolMode,
    thinkingBudget,
    thoughts: thoughts || undefined,
    stop: unlessEmpty(stop),
  };
}

async function checkedSchema(json: unknown) {
  if (json === undefined) return undefined;
  const { JsonSchema } = await import("../../gemini/shared/tools/json-schema.ts");
  return within("--schema", () => new JsonSchema(json));
}

/** Where the calls go: with --previous, to the place where that job was started. */
async function openGemini(runtime: Runtime, input: AskInput): Promise<Gemini> {
  if (input.previous === undefined) return Gemini.open(runtime, input);
  const { whereStored } = await import("../../gemini/shared/interactions/previous.ts");
  return Gemini.open(runtime, whereStored(runtime, input.previous, input));
}

async function openBackground(runtime: Runtime, gemini: Gemini, input: AskInput) {
  if (!input.background) return undefined;
  const { BackgroundReplies } = await import("../../gemini/text/background.ts");
  const { JobJournal } = await import("../../gemini/shared/jobs/journal.ts");
  return new BackgroundReplies(runtime, gemini, JobJournal.open(runtime, "text"), input);
}

export default command({
  summary: "Ask a model, and print its answer as it arrives",
  details: [
    "The record of --format json holds text, citations, usage, cost, finishReason, id, model and api, and where",
    "there are any, json, thoughts, calls, activity, images and media. A long reply is followed through as many",
    "requests as it takes. One that breaks off keeps its text and exits non-zero. Google stores nothing unless",
    "--session, --store, --previous or --background asks for it. A session keeps its model, --system and",
    "--cache from turn to turn. With --session and no PROMPT, a turn that was cut short or was waiting for",
    "tool results goes on.",
  ].join("\n"),
  effect: "paid",
  input: askFlags,
  examples: [
    'ask "Why is the sky blue?"',
    "ask 'Find the bug' --file src --file crash.png --system @reviewer.md",
    "ask 'List the people named' --file letter.pdf --schema people.schema.json",
    "ask 'What changed in Node this month?' --search --format json",
    "ask 'What happens here?' --file talk.mp4 --video-start 1:30 --video-end 2:00 --resolution low",
    "ask @long-task.md --background --out answer.md",
    "ask 'And in French?' --session letter",
    "ask 'Do I need a coat in Oslo?' --tools tools.json --parallel",
    "ask --session trip --tool-result call_1='4 degrees, rain'",
  ],
  async *run(input, context) {
    const resumes = input.prompt === undefined && input.file.length === 0;
    checkFlags(input, resumes);
    const toolbox = await openToolbox(context, input);
    const executes = !input.noExecute && input.toolMode !== "none";
    if (executes) toolbox?.assertRunnable();
    const file = openOutput(input, context);
    const gemini = await openGemini(context, input);
    const settings = {
      ...instructionsFrom(input, toolbox?.declarations),
      ...generationSettings(input),
      schema: (await checkedSchema(input.schema))?.json,
      cache: input.cache && resourceName(gemini.backend, input.cache),
    };
    if (settings.cache && toolbox)
      context.notice("With --cache the model knows only the tools in the cache.");

    const chat = await Chat.open(context, gemini, { ...input, settings, resumes });
    try {
      const schema = await checkedSchema(chat.state.settings.schema);
      const turn = new ToolLoop(context, gemini, chat, {
        question: resumes ? undefined : await readQuestion(context, gemini, input),
        results: input.toolResult.flat(),
        toolbox: executes ? toolbox : undefined,
        maxCalls: input.maxCalls,
        parallel: input.parallel,
        stream: !input.noStream,
        schema,
        background: await openBackground(context, gemini, input),
        outputWords: outputWords(input),
      });
      const view = {
        ...input,
        structured: schema !== undefined,
        costFields: () => ({ cost: gemini.spending.total, tier: gemini.spending.tierServed }),
        watchesCost: input.maxCost !== undefined || input.tier !== undefined,
      };
      yield* render(turn.run(), view, context, file);
    } finally {
      chat.close();
    }
  },
});
