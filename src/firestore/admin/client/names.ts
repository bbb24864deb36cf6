import { usageError } from "../../../base/error.ts";
import { shellCommand, shellWord } from "../../../base/shell.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import { formatFieldPath, parseFieldPath } from "../../shared/field-path.ts";
import { checkId } from "../../shared/paths.ts";

/** In a resource name, this stands for every collection group or location. */
export const ALL = "-";

/** The field whose index settings every field of a collection group inherits. */
export const ANY_FIELD = "*";

export function lastId(name: string | null | undefined): string {
  return name?.slice(name.lastIndexOf("/") + 1) ?? "";
}

/** The id that follows `kind` in a resource name: `users`, for `collectionGroups`. */
export function idOf(kind: string, name: string | null | undefined): string {
  const segments = name?.split("/") ?? [];
  const at = segments.findIndex((segment, index) => index % 2 === 0 && segment === kind);
  return at < 0 ? "" : (segments[at + 1] ?? "");
}

/** The id of an index, backup, schedule, operation or location. */
export function parseShortId(id: string): string {
  if (/^(?!\.*$|-$)[^\s/]+$/.test(id)) return id;
  const short = id.includes("/") && lastId(id);
  const flags = Object.entries({ "--database": idOf("databases", id), "--project": idOf("projects", id) });
  const place = flags.filter(([, value]) => value).flat();
  throw usageError(
    `${JSON.stringify(id)} is not a short id`,
    short
      ? `Give only its last part: ${shellCommand([short, ...place])}`
      : "Give the id as the list command prints it.",
  );
}

/** Indexes, TTL and managed jobs apply to every collection with one id, at any depth. */
export function parseCollectionId(id: string): string {
  if (id.includes("/")) {
    throw usageError(
      `${JSON.stringify(id)} is a path, not a collection id`,
      `Give an id such as ${shellWord(lastId(id) || "users")}. It stands for every collection with that id, at any depth.`,
    );
  }
  if (id === ALL) throw usageError(`"${ALL}" is not a collection id`, "Give an id such as users.");
  return checkId(id);
}

/** gcloud takes these as one list with commas. Read as one id, that would make an empty export look whole. */
export function parseJobCollectionId(id: string): string {
  if (!id.includes(",")) return parseCollectionId(id);
  throw usageError(
    `${JSON.stringify(id)} holds several collection ids`,
    "Give each by itself, with no comma.",
  );
}

export function parseNewDatabaseId(id: string): string {
  const uuid = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id);
  if (id === DEFAULT_DATABASE || (/^[a-z][a-z\d-]{2,61}[a-z\d]$/.test(id) && !uuid)) return id;
  throw usageError(
    `${JSON.stringify(id)} cannot be the id of a new database`,
    "Use '(default)', or 4 to 63 lowercase letters, digits and hyphens: a letter first, no hyphen last, not a UUID.",
  );
}

/** One spelling for each field path, so that two can be compared. */
export function canonicalFieldPath(text: string): string {
  return text === ANY_FIELD ? text : formatFieldPath(parseFieldPath(text));
}

/** A Cloud Storage folder, as a managed export writes it and an import reads it. */
export function parseStorageUri(uri: string): string {
  if (!/^gs:\/\/[a-z\d][a-z\d._-]+[a-z\d](\/.*)?$/.test(uri)) {
    throw usageError(
      `${JSON.stringify(uri)} is not a Cloud Storage location`,
      "Write it like gs://BUCKET/FOLDER. For a local file, use fs-data export or fs-data import.",
    );
  }
  return uri.replace(/\/+$|\/[^/]*\.overall_export_metadata$/, "");
}
