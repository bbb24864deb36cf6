import { type InputOf, option, toggle } from "../../cli/parameter.ts";
import type { Gemini } from "../../gemini/client/gemini.ts";
import type { Question, RequestSettings } from "../../gemini/text/request.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type FileInput, fileFlags, readAttachments, viewingFlags } from "../shared/file-flags.ts";
import { promptText } from "../shared/generation-flags.ts";
import { toolFlags } from "../shared/tool-flags.ts";

/** What a model is given: the same to ask it, to count tokens and to fill a cache. */
export const promptFlags = {
  system: option("TEXT", "The system instruction, or @file", promptText),
  ...fileFlags,
  ...viewingFlags,
  tools: toolFlags.tools,
  search: toggle("Let the model search Google, and list its sources"),
  urlContext: toggle("Let the model read the URLs in the prompt"),
  code: toggle("Let the model run Python on Google's servers"),
};

type PromptInput = InputOf<typeof promptFlags>;

export function instructionsFrom(
  input: PromptInput,
  functions: RequestSettings["functions"],
): RequestSettings {
  const { system, search, urlContext, code } = input;
  return {
    system,
    functions,
    search: search || undefined,
    urlContext: urlContext || undefined,
    code: code || undefined,
  };
}

/** The same, for a command that runs no tool. */
export async function readInstructions(input: PromptInput): Promise<RequestSettings> {
  if (input.tools === undefined) return instructionsFrom(input, undefined);
  const { declarationsOf, readToolFile } = await import("../../gemini/shared/tools/tool-file.ts");
  return instructionsFrom(input, declarationsOf(readToolFile(input.tools).tools));
}

/** Files go before the prompt, where models heed a question best. */
export async function readQuestion(
  runtime: Runtime,
  gemini: Gemini,
  input: FileInput & { prompt: string | undefined },
): Promise<Question> {
  const { prompt = "" } = input;
  const words = prompt ? [{ text: prompt }] : [];
  const attachments = await readAttachments(runtime, gemini, input);
  if (attachments.length === 0) return { prompt, parts: words, fileNames: [] };
  const { labelled } = await import("../../gemini/shared/attachments/attachments.ts");
  return {
    prompt,
    parts: [...labelled(attachments), ...words],
    fileNames: attachments.map(({ name }) => name),
  };
}
