import { usageError, within } from "../../../base/error.ts";
import { type ExactJson, printableJson } from "../../../base/json/json.ts";
import { createWrite, deleteWrite, setWrite, updateWrite } from "../../documents/writes.ts";
import { LOCAL_PROJECT } from "../../emulator/local-firestore.ts";
import { buildQuery, type Order } from "../../query/build.ts";
import { structuredQuery } from "../../query/run.ts";
import type { Condition } from "../../query/where.ts";
import { documentToCreate, parseCollectionPath, parseDocumentPath, parsePath } from "../../shared/paths.ts";
import type { StructuredQuery, Write } from "../../shared/wire.ts";
import type { Operation } from "../language/outline.ts";

/** One thing that a client might ask, as the user gave it. */
export interface Attempt {
  operation: Operation;
  path: string;
  /** A user's id. Without one the caller is signed out. */
  as?: string;
  claims?: ExactJson;
  data?: ExactJson;
  /** What the document at `path` holds beforehand. */
  existing?: ExactJson;
  /** What other documents hold beforehand, by path. */
  documents?: ExactJson;
  where?: Condition[];
  orderBy?: Order[];
  limit?: number;
  group?: boolean;
}

/** An attempt that has been checked, ready to send. */
export interface ClientRequest {
  operation: Operation;
  path: string;
  group: boolean;
  token: string | undefined;
  /** Documents that stand in for the seed's during this request, by resource name. */
  given: Map<string, Write>;
  action: { get: string } | { write: Write } | { parent: string; query: StructuredQuery };
}

export const localRoot = (database: string) => `projects/${LOCAL_PROJECT}/databases/${database}/documents`;

const TOKEN_SECONDS = 3600;

/** The unsigned ID token that emulators take. */
function idToken(uid: string, claims: ExactJson = new Map()): string {
  if (!(claims instanceof Map))
    throw usageError(
      "claims: expected an object",
      'Write them like {"admin":true,"email":"ada@example.com"}.',
    );
  const identifying = ["sub", "user_id"].find((name) => claims.has(name) && claims.get(name) !== uid);
  if (identifying)
    throw usageError(`claims: ${identifying} names another user than ${uid}`, "Leave that claim out.");
  const now = Math.floor(Date.now() / 1000);
  const payload = {
    iss: `https://securetoken.google.com/${LOCAL_PROJECT}`,
    aud: LOCAL_PROJECT,
    ...{ iat: now, exp: now + TOKEN_SECONDS, auth_time: now, sub: uid, user_id: uid },
    firebase: { sign_in_provider: "custom", identities: {} },
    ...Object.fromEntries([...claims].map(([name, value]) => [name, printableJson(value)])),
  };
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");
  return `${encode({ alg: "none", type: "JWT" })}.${encode(payload)}.`;
}

/** Reads `{"users/ada":{…}}` into writes, by resource name. */
export function documentWrites(documents: ExactJson | undefined, root: string): Map<string, Write> {
  if (documents === undefined) return new Map();
  if (!(documents instanceof Map))
    throw usageError(
      "documents: expected an object",
      'Give each by its path: {"users/ada":{"role":"admin"}}',
    );
  return new Map(
    [...documents].map(([path, data]) => {
      const name = `${root}/${within("documents", () => parseDocumentPath(path))}`;
      return [name, within(`documents: ${path}`, () => setWrite(name, data, { root }))];
    }),
  );
}

/** A part that has no effect on the operation would make its verdict answer another question. */
function refuseUnusedParts(attempt: Attempt): void {
  const { operation, where = [], orderBy = [] } = attempt;
  const parts: [name: string, given: boolean, takenBy: Operation[]][] = [
    ["data", attempt.data !== undefined, ["create", "update"]],
    ["existing", attempt.existing !== undefined, ["get", "update", "delete"]],
    ["where", where.length > 0, ["list"]],
    ["order-by", orderBy.length > 0, ["list"]],
    ["limit", attempt.limit !== undefined, ["list"]],
    ["group", attempt.group === true, ["list"]],
  ];
  for (const [name, given, takenBy] of parts) {
    if (!given || takenBy.includes(operation)) continue;
    const instead =
      name === "data" && operation !== "list" ? " What is stored already goes in existing." : "";
    throw usageError(
      `${operation} takes no ${name}`,
      `Leave it out: it is for ${takenBy.join(", ")}.${instead}`,
    );
  }
  if (attempt.claims !== undefined && attempt.as === undefined)
    throw usageError(
      "a signed-out caller has no claims",
      "Say who is signed in: --as UID, or as: in a case.",
    );
}

function checkedPath({ operation, path }: Attempt): string {
  if (operation === "list") return parseCollectionPath(path);
  return operation === "create" ? documentToCreate(parsePath(path)) : parseDocumentPath(path);
}

function actionOf(attempt: Attempt, path: string, root: string): ClientRequest["action"] {
  const { operation, data = new Map() } = attempt;
  const name = `${root}/${path}`;
  if (operation === "get") return { get: name };
  if (operation === "delete") return { write: deleteWrite(name) };
  if (operation === "list") {
    const query = buildQuery({ ...attempt, collection: path }, root);
    return { parent: query.parent, query: structuredQuery(query, attempt.limit) };
  }
  if (operation === "update" && data instanceof Map && data.size === 0) {
    const update = { name, fields: {} };
    return { write: { update, updateMask: { fieldPaths: [] }, currentDocument: { exists: true } } };
  }
  const build = operation === "create" ? createWrite : updateWrite;
  return { write: within("data", () => build(name, data, { root })) };
}

export function buildRequest(attempt: Attempt, database: string): ClientRequest {
  refuseUnusedParts(attempt);
  const { operation, existing, as: uid } = attempt;
  const root = localRoot(database);
  const path = checkedPath(attempt);
  const name = `${root}/${path}`;
  const given = documentWrites(attempt.documents, root);
  if (existing !== undefined)
    given.set(
      name,
      within("existing", () => setWrite(name, existing, { root })),
    );
  const token = uid === undefined ? undefined : idToken(uid, attempt.claims);
  return {
    operation,
    path,
    group: attempt.group ?? false,
    token,
    given,
    action: actionOf(attempt, path, root),
  };
}
