import { type ExactJson, printableJson } from "../../base/json/json.ts";
import type { Firestore } from "../client/connection.ts";
import { countMatches } from "../query/aggregate.ts";
import { buildQuery } from "../query/build.ts";
import { type Selection, selectDocuments } from "../query/selection.ts";
import type { Document, Write } from "../shared/wire.ts";
import type { BulkWork } from "./run.ts";
import { guarded } from "./step.ts";

const SELECTING = [
  "path",
  "recursive",
  "limit",
  "where",
  "group",
  "orderBy",
  "startAt",
  "startAfter",
  "endAt",
  "endBefore",
] as const;

/** What a selection means, as JSON that is the same for the same command line. */
export function selectionIdentity(selection: Selection): unknown {
  const given = SELECTING.map((key) => selection[key]);
  return JSON.stringify(given, (_, value: ExactJson) =>
    value instanceof Map ? printableJson(value) : value,
  );
}

function repeatHazard({ limit }: Selection, { updateTransforms = [] }: Write): string | undefined {
  if (updateTransforms.some(({ increment }) => increment)) return "increment some documents twice";
  return limit === undefined ? undefined : "take further documents, past --limit";
}

/** Work that gives each selected document a write, applied only if the document is still as it matched. */
export function matchingWork(
  firestore: Firestore,
  command: string,
  selection: Selection,
  writeFor: (name: string) => Write,
): BulkWork {
  const stepFor = (document: Document) => guarded(writeFor(document.name), document);
  const count = async () => {
    const matches = await countMatches(
      firestore,
      buildQuery({ ...selection, collection: selection.path }, firestore.root),
    );
    return Math.min(matches, selection.limit ?? matches);
  };
  return {
    command,
    identity: [selectionIdentity(selection), writeFor("")],
    repeatHazard: repeatHazard(selection, writeFor("")),
    async *plan(most) {
      const limit = most ? Math.min(most, selection.limit ?? most) : selection.limit;
      for await (const document of selectDocuments(firestore, { ...selection, limit }, {}))
        yield stepFor(document);
    },
    count: selection.recursive ? undefined : count,
  };
}
