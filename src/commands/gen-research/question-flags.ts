import { argument, toggle } from "../../cli/parameter.ts";
import { inlineOrFile } from "../../cli/values.ts";
import { parseQuestion } from "../../gemini/research/start.ts";
import { modelFlags, paidFlags } from "../shared/gemini-flags.ts";

export const questionInput = {
  question: argument("QUESTION", "What to find out; or @file, or -", inlineOrFile(parseQuestion)),
  model: modelFlags("research").model,
  plan: toggle("Ask for a research plan, to approve or change with follow-up --research"),
  again: toggle("Start a new job even if this question has one"),
  ...paidFlags,
};
