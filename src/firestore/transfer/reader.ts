import type { ExactJson } from "../../base/json/json.ts";
import type { CsvImportOptions } from "./csv-records.ts";
import type { ImportSource } from "./import-source.ts";
import type { InputFormat } from "./readers.ts";

/** Where a record stands: on a line of text, or at a place such as `output-0, byte 512`. */
type Located = { line: number; place?: undefined } | { line?: undefined; place: string };

/** One record of a file, before it is known which document it becomes. */
export type SourceRecord = Located & {
  /** Its fields, in our typed JSON. */
  data: ExactJson;
  /** Whether the reader wrote the tags in `data`, so that `--plain` has no say in them. */
  converted?: boolean;
  /** Its id, where the file gives that but no collection. */
  id?: string;
  /** Its document, where the file says. */
  path?: string;
  /** Its path from `--into` on, where the file holds subcollections and does not say what they are under. */
  below?: string;
  /** Whether the reader made up an id in its path, so that reading it again gives another document. */
  hasGeneratedId?: boolean;
};

export function placeOf({ line, place }: Located): string {
  return place ?? `line ${line}`;
}

export interface ReadOptions extends CsvImportOptions {
  inputFormat?: InputFormat;
  encoding?: string;
  plain?: boolean;
  /** Collections or documents to keep, with all below them. A reader may skip the rest, but need not. */
  only?: string[];
  /** Where a record with no path goes when there is no `into`. It moves no record that has one. */
  defaultCollection?: string;
  /** Makes the id of a record that has none. By default that is a random one. */
  newId?: () => string;
}

/** Reads one format. */
export interface Reader {
  /**
   * The records from the start, holding few at a time. It may be called several times for one source, and
   * all calls but one come without `options.notice`. A fault is a usage error that names its place.
   */
  records(source: ImportSource, options: ReadOptions): AsyncIterable<SourceRecord>;
  /** A digest that changes when the content does, for a format that is more than the source's own bytes. */
  fingerprint?(source: ImportSource): Promise<string>;
}
