import type { JsonCursor } from "../../../base/json/cursor.ts";
import type { ReadOptions, SourceRecord } from "../reader.ts";
import type { Findings } from "./findings.ts";
import type { Survey } from "./survey.ts";

/** One pass over a file. */
export interface JsonInput {
  cursor: JsonCursor;
  survey: Survey;
  options: ReadOptions;
  findings: Findings;
}

/** The JSON that one tool writes. */
export interface JsonFormat {
  /** Ends the sentence "read as …". */
  title: string;
  recognises(survey: Survey, options: ReadOptions): boolean | Promise<boolean>;
  records(input: JsonInput): AsyncIterable<SourceRecord>;
}
