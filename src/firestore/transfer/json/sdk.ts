import { HOME_MADE } from "./dump.ts";
import { envelopeOf } from "./envelope.ts";
import type { JsonFormat } from "./format.ts";
import { collectionRecords } from "./nested.ts";

export const sdk: JsonFormat = {
  title: "one collection, as a script on Google's SDKs writes it",
  recognises: ({ first, markers }, { idField }) =>
    markers.has("sdk") ||
    markers.has("subCollection") ||
    (idField === undefined && envelopeOf(first)?.path !== undefined),
  records: (input) => collectionRecords(input, HOME_MADE),
};
