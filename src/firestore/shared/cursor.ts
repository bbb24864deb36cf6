import { digest } from "../../base/digest.ts";
import { usageError } from "../../base/error.ts";

const SEAL_LENGTH = 6;

/** Ties a cursor to its list and catches a slip in copying. It is no signature. */
function seal(body: string, scope: unknown): string {
  return digest(JSON.stringify([scope, body])).slice(0, SEAL_LENGTH);
}

/** A position as one shell word. `scope` is whatever makes the list the list it is. */
export function encodeCursor(position: unknown, scope: unknown): string {
  const body = Buffer.from(JSON.stringify(position)).toString("base64url");
  return seal(body, scope) + body;
}

export function decodeCursor<Position>(cursor: string, scope: unknown): Position {
  const body = cursor.slice(SEAL_LENGTH);
  if (cursor.slice(0, SEAL_LENGTH) === seal(body, scope))
    return JSON.parse(Buffer.from(body, "base64url").toString());
  throw usageError(
    "--cursor: it is damaged, or comes from another query",
    'Copy it whole from the {"more":true} line, and keep the same collection, filters and order.',
  );
}
