import type { JsonFormat } from "./format.ts";
import { nestedRecords } from "./nested.ts";
import { markedValue } from "./sdk-values.ts";

export const nodeFirestoreImportExport: JsonFormat = {
  title: "an export of node-firestore-import-export",
  recognises: ({ markers }) => markers.has("collections"),
  // Early versions wrote the SDK's values as they are.
  records: (input) => nestedRecords(input, { spelling: { decode: markedValue } }),
};
