import { peekText } from "./text-stream.ts";

/** `array` is one JSON array, and `json` any other JSON, such as a record on each line. */
export type RowFormat = "csv" | "array" | "json";

export interface RowText {
  /** Undefined where there is nothing but white space. */
  format: RowFormat | undefined;
  /** The start of the text. */
  head: string;
  rest: AsyncGenerator<string>;
}

/** `csv` for `People.CSV.gz`. */
export function extensionOf(name: string): string | undefined {
  return /\.(\w+?)(\.gz)?$/.exec(name.toLowerCase())?.[1];
}

export function namesCsv(name: string): boolean {
  return ["csv", "tsv"].includes(extensionOf(name) ?? "");
}

/** Whether a line that starts with a bracket is a header such as `[id],[name]` or `{code};price`. */
const BRACKETED_NAME = /^\s*[[{](?!true|false|null)\p{L}[^"{}[\]:\r\n]*[\]}]/u;

/** JSON under a Markdown fence or a comment, which would pass for CSV with a title and nonsense for names. */
const PREFACED_JSON = /^(?:\s*(?:```|#|\/\/).*[\r\n]){1,20}\s*(?:\[\s*)?\{\s*"/;

/** Tells CSV from JSON by a file's name, and else by its first characters. */
export async function detectRowFormat(name: string, text: AsyncGenerator<string>): Promise<RowText> {
  const { head, rest } = await peekText(text);
  const first = /\S/.exec(head)?.[0];
  const extension = extensionOf(name) ?? "";
  const namedJson = ["json", "jsonl", "ndjson"].includes(extension);
  if (first === undefined) return { format: undefined, head, rest };
  const isCsv = namesCsv(name) || (!namedJson && BRACKETED_NAME.test(head));
  if (isCsv) return { format: "csv", head, rest };
  if (first === "[") return { format: "array", head, rest };
  return { format: first === "{" || namedJson || PREFACED_JSON.test(head) ? "json" : "csv", head, rest };
}
