/** Other tools' formats, in the order in which a file is tried against them. */
export const TOOL_FORMATS = [
  "firestore-backfire",
  "fuego",
  "firefoo",
  "firebase-mcp",
  "rest",
  "node-firestore-import-export",
  "firestore-migrator",
  "mongoexport",
  "firestore-export-import",
  "dump",
  "sdk",
] as const;
export type ToolFormat = (typeof TOOL_FORMATS)[number];

/** `json` and `jsonl` take a file literally. */
export const JSON_FORMATS = ["jsonl", "json", ...TOOL_FORMATS] as const;
export type JsonFormatName = (typeof JSON_FORMATS)[number];
