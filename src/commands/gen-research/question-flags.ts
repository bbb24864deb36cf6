import { argument, toggle } from "../../cli/parameter.ts";
import { inlineOrFile } from "../../cli/values.ts";
import type { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { parseQuestion } from "../../gemini/research/start.ts";
import { type FileInput, fileFlags, readAttachments } from "../shared/file-flags.ts";
import { modelFlags, paidFlags } from "../shared/gemini-flags.ts";
import { extraBodyFlag } from "../shared/request-flags.ts";

export const questionInput = {
  question: argument("QUESTION", "What to find out; or @file, or -", inlineOrFile(parseQuestion)),
  ...fileFlags,
  extraBody: extraBodyFlag,
  model: modelFlags("research").model,
  plan: toggle("Ask for a research plan, to approve or change with follow-up --research"),
  again: toggle("Start a new job even if this question has one"),
  ...paidFlags,
};

/** The flags, with what `--file` names read and, where it is large, uploaded. */
export async function withFiles<T extends FileInput>({ runtime, gemini }: ResearchJobs, input: T) {
  const attachments = await readAttachments(runtime, gemini, input);
  if (attachments.length === 0) return input;
  const { labelled } = await import("../../gemini/shared/attachments/attachments.ts");
  return { ...input, files: labelled(attachments) };
}
