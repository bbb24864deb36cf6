import { option } from "../../cli/parameter.ts";
import { parsed, text } from "../../cli/values.ts";
import { parseDatabaseId } from "../../firestore/client/endpoint.ts";
import { parseFieldPath, parseFieldPaths } from "../../firestore/shared/field-path.ts";
import { parseCollectionPath, parseDocumentPath, parsePath } from "../../firestore/shared/paths.ts";
import { parseTimestamp } from "../../firestore/shared/timestamp.ts";

export const documentPath = parsed(parseDocumentPath);
export const collectionPath = parsed(parseCollectionPath);
export const anyPath = parsed(parsePath);
export const fieldPath = parsed(parseFieldPath);
export const databaseId = parsed(parseDatabaseId);
export const time = parsed(parseTimestamp);

export const databaseFlags = {
  project: option(
    "ID",
    "A project or its Firebase alias, else GOOGLE_CLOUD_PROJECT, the credentials, gcloud or firebase use",
    text,
  ),
  database: option("ID", "A named database, in place of (default)", databaseId),
  emulator: option("HOST:PORT", "Use an emulator, as FIRESTORE_EMULATOR_HOST does", text),
};

export const select = option(
  "FIELDS",
  "Only these fields, with commas between; '' for none. The last --select wins",
  parsed(parseFieldPaths),
);

export const readTime = option(
  "TIME",
  "Read as things stood at this RFC 3339 time, within the last hour",
  time,
);
