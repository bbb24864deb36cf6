import { createHash } from "node:crypto";
import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { HOUR } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Store, type StoreSchema } from "../../state/store.ts";
import type { Gemini } from "../gemini.ts";
import { assertFilesApi, getFile, type RemoteFile } from "./files.ts";
import { assertUploadable, CHUNK_BYTES, type UploadSource, untilActive, uploadFile } from "./upload.ts";

const SCHEMA: StoreSchema = {
  name: "uploads",
  migrations: ["CREATE TABLE uploads (key TEXT PRIMARY KEY, name TEXT NOT NULL, expires INTEGER NOT NULL)"],
};

/** A file this close to its end may be gone before the work on it is done. */
const MARGIN_MS = HOUR;

function contentKey(account: string, source: UploadSource): string {
  const hash = createHash("sha256").update(`${account}\n${source.mimeType}\n`);
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) {
    hash.update(source.read(offset, Math.min(CHUNK_BYTES, source.size - offset)));
  }
  return hash.digest("hex");
}

function openStore(runtime: Runtime): Store {
  try {
    return Store.open(runtime.settings, SCHEMA);
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    runtime.notice(`This upload cannot be remembered for next time: ${error.message}`);
    return Store.inMemory(SCHEMA);
  }
}

async function earlierUpload(gemini: Gemini, store: Store, key: string): Promise<RemoteFile | undefined> {
  store.run("DELETE FROM uploads WHERE expires < ?", Date.now() + MARGIN_MS);
  const row = store.get(z.object({ name: z.string() }), "SELECT name FROM uploads WHERE key = ?", key);
  try {
    const file = row && (await getFile(gemini, row.name));
    return file?.state === "FAILED" ? undefined : file;
  } catch (error) {
    if (error instanceof QuiverError && error.exit === Exit.notFound) return undefined;
    throw error;
  }
}

/** A file that is ready to use. The same bytes, under any name, are sent only if Google no longer has them. */
export async function uploadOnce(
  runtime: Runtime,
  gemini: Gemini,
  source: UploadSource,
): Promise<{ file: RemoteFile; reused: boolean }> {
  assertFilesApi(gemini, `uploading ${source.displayName}`);
  assertUploadable(source);
  const key = contentKey(gemini.backend.account, source);
  const store = runtime.dryRun ? Store.inMemory(SCHEMA) : openStore(runtime);
  try {
    const earlier = await earlierUpload(gemini, store, key);
    const file = earlier ?? (await uploadFile(runtime, gemini, source));
    const expires = Date.parse(file.expirationTime ?? "") || 0;
    store.run("INSERT OR REPLACE INTO uploads VALUES (?, ?, ?)", key, file.name, expires);
    return { file: await untilActive(runtime, gemini, file), reused: earlier !== undefined };
  } finally {
    store.close();
  }
}
