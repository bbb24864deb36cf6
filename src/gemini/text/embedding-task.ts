import { usageError } from "../../base/error.ts";
import type { Part } from "./request.ts";

/** What each task is called in a prefix. A document has a prefix of another form. */
const PREFIXES = {
  "retrieval-query": "search result",
  "retrieval-document": undefined,
  "semantic-similarity": "sentence similarity",
  classification: "classification",
  clustering: "clustering",
  "question-answering": "question answering",
  "fact-verification": "fact checking",
  "code-retrieval-query": "code retrieval",
};

export type Task = keyof typeof PREFIXES;
export const TASKS = Object.keys(PREFIXES).filter((name): name is Task => name in PREFIXES);

export interface Purpose {
  task?: Task | undefined;
  title?: string | undefined;
}

/** From `gemini-embedding-2` on, a model ignores `taskType` and reads its task from the start of the text. */
export function readsPrefixes(model: string): boolean {
  return /gemini-embedding-([2-9]|[1-9]\d)\b/.test(model);
}

/** Only a document has a title. */
export function checkedPurpose({ task, title }: Purpose): Purpose {
  if (title === undefined) return { task };
  if (task === undefined || task === "retrieval-document") return { task: "retrieval-document", title };
  throw usageError(`--title is for documents, and has no effect with --task ${task}`, "Drop one of the two.");
}

/** Media take no prefix. */
export function withPrefix(input: Part, { task, title = "none" }: Purpose): Part {
  if (task === undefined || !("text" in input)) return input;
  const name = PREFIXES[task];
  return { text: (name ? `task: ${name} | query: ` : `title: ${title} | text: `) + input.text };
}
