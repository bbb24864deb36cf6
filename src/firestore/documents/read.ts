import type { Firestore } from "../client/connection.ts";
import { type FieldPath, formatFieldPath, NAME_FIELD } from "../shared/field-path.ts";
import { parseTimestamp } from "../shared/timestamp.ts";
import type { Document } from "../shared/wire.ts";

export const LARGEST_PAGE = 300;

export interface ReadOptions {
  /** The fields to return. An empty list returns none. */
  select?: readonly FieldPath[];
  readTime?: string;
}

export interface ReadResult {
  /** By resource name, since servers answer in any order. A missing document has no entry. */
  found: Map<string, Document>;
  /** The server's time of the read. */
  readTime: string;
}

/** An empty mask means every field, so "no field" is spelled as the name alone. */
export function maskPaths(select: readonly FieldPath[]): string[] {
  return select.length === 0 ? [NAME_FIELD] : [...new Set(select.map(formatFieldPath))];
}

export function readDocuments(
  firestore: Firestore,
  names: readonly string[],
  options: ReadOptions = {},
): Promise<ReadResult> {
  const { select, readTime } = options;
  const request = {
    documents: [...new Set(names)],
    mask: select && { fieldPaths: maskPaths(select) },
    readTime,
  };
  return firestore.read(async () => {
    const found = new Map<string, Document>();
    let time = "";
    for await (const reply of firestore.stream("batchGet", request)) {
      if (reply.found) found.set(reply.found.name, reply.found);
      time = reply.readTime ?? time;
    }
    return { found, readTime: time && parseTimestamp(time) };
  });
}

export async function readDocument(firestore: Firestore, name: string, options?: ReadOptions) {
  return (await readDocuments(firestore, [name], options)).found.get(name);
}

/** A document of a list, with the means to go on after it. */
export interface Row {
  document: Document;
  cursor(): string;
}
