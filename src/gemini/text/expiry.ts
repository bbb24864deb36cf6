import { Exit, QuiverError } from "../../base/error.ts";
import { GeminiError } from "../client/errors.ts";
import { isGone } from "../shared/files/files.ts";
import { noSuchCache } from "./caches.ts";
import { storedIds, type TextSession } from "./session.ts";

const FROM_TRANSCRIPT =
  "Add --from-transcript to go on from the text of its turns, with --file for any file still needed, or use a new session.";

/**
 * Names what has expired, where a refusal is about something that Google kept for us: a history, a cache
 * or a file. Left as NOT_FOUND, it would be taken for a retired model.
 */
export function explainExpiry(error: unknown, state: TextSession, session: string | undefined): unknown {
  if (!(error instanceof GeminiError)) return error;
  const { message, status } = error;
  const missing =
    isGone(error) || (status === "INVALID_ARGUMENT" && /not found|expired|not exist/i.test(message));
  if (!missing) return error;
  if (state.settings.cache && /cache/i.test(message)) return noSuchCache(state.settings.cache);
  const isFile = /\bfile\b/i.test(message);
  const isHistory =
    storedIds(state).length > 0 && (/interaction/i.test(message) || !/\bmodels?\b/i.test(message));
  if (session === undefined || state.transcript.length === 0 || !(isFile || isHistory)) return error;
  return new QuiverError({
    exit: Exit.notFound,
    code: "SESSION_EXPIRED",
    message: `Google no longer has ${isFile ? "a file" : "the history"} of session ${session}, or another project made it (${message})`,
    hint: FROM_TRANSCRIPT,
    cause: error,
  });
}
