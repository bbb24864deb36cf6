import { usageError } from "../../base/error.ts";

const LONGEST_ID_BYTES = 1500;
const DEEPEST_SEGMENTS = 200;
const ID_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
const ID_LENGTH = 20;
const PATH_HINT = "A path alternates collections and documents: users, users/ada, users/ada/orders.";

/** A full resource name, split into its database's root and the path below. */
export const RESOURCE_NAME = /^(projects\/[^/]+\/databases\/[^/]+\/documents)\/(.+)$/s;

function idFault(id: string): string | undefined {
  if (id === "") return "is empty";
  if (id.includes("/")) return "holds a slash";
  // `__id7__` is how Firestore shows a numeric id from Datastore.
  if (id === "." || id === ".." || /^__(?!id-?\d+__$).*__$/s.test(id)) return "is reserved by Firestore";
  if (!id.isWellFormed()) return "is not valid Unicode";
  return Buffer.byteLength(id) > LONGEST_ID_BYTES ? `is longer than ${LONGEST_ID_BYTES} bytes` : undefined;
}

export function checkId(id: string): string {
  const fault = idFault(id);
  if (fault === undefined) return id;
  throw usageError(
    `the id ${JSON.stringify(id.slice(0, 80))} ${fault}`,
    "An id has 1 to 1,500 bytes and no slash, and is not ., .. or of the form __name__.",
  );
}

/**
 * A document's or a collection's path. A leading slash is dropped, as the console shows one. A trailing
 * slash is refused: `users/$ID` with an unset variable must not come to mean the whole collection.
 */
export function parsePath(text: string): string {
  const segments = text.replace(/^\//, "").split("/");
  if (segments.includes(""))
    throw usageError(`the path ${JSON.stringify(text)} has an empty part`, PATH_HINT);
  if (segments.length > DEEPEST_SEGMENTS)
    throw usageError("the path is more than 100 collections deep", PATH_HINT);
  return segments.map(checkId).join("/");
}

export function isDocumentPath(path: string): boolean {
  return path.split("/").length % 2 === 0;
}

export function parseDocumentPath(text: string): string {
  const path = parsePath(text);
  if (isDocumentPath(path)) return path;
  throw usageError(`${JSON.stringify(text)} names a collection, not a document`, PATH_HINT);
}

export function parseCollectionPath(text: string): string {
  const path = parsePath(text.replace(/\/$/, ""));
  if (!isDocumentPath(path)) return path;
  throw usageError(`${JSON.stringify(text)} names a document, not a collection`, PATH_HINT);
}

/** A path's parent ("" at the top) and its last id. */
export function splitPath(path: string): { parent: string; id: string } {
  const slash = path.lastIndexOf("/");
  return { parent: path.slice(0, Math.max(slash, 0)), id: path.slice(slash + 1) };
}

/** The path inside a resource name. */
export function pathOf(name: string): string {
  return RESOURCE_NAME.exec(name)?.[2] ?? name;
}

/** A random id like those of Google's libraries. Made here, so that sending a create twice cannot double it. */
export function generateId(): string {
  const evenRange = 256 - (256 % ID_ALPHABET.length);
  let id = "";
  while (id.length < ID_LENGTH) {
    for (const byte of crypto.getRandomValues(new Uint8Array(ID_LENGTH + 4))) {
      if (byte < evenRange && id.length < ID_LENGTH) id += ID_ALPHABET[byte % ID_ALPHABET.length];
    }
  }
  return id;
}

/** A document's path as it is, or a new one in a collection. */
export function documentToCreate(path: string): string {
  return isDocumentPath(path) ? path : `${path}/${generateId()}`;
}
