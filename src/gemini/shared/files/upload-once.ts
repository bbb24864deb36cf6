import { createHash } from "node:crypto";
import * as z from "zod/mini";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { HOUR } from "../../../base/time.ts";
import { DamagedStore } from "../../../state/damage.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { Store, type StoreSchema } from "../../../state/store.ts";
import type { Gemini } from "../../client/gemini.ts";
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

/** Uploads are free, so a store that cannot be used costs only time, and never the command. */
function withStore<T>(runtime: Runtime, work: (store: Store) => T): T | undefined {
  if (runtime.dryRun) return undefined;
  let store: Store | undefined;
  try {
    try {
      store = Store.open(runtime.settings, SCHEMA);
      return work(store);
    } catch (error) {
      if (!(error instanceof DamagedStore)) throw error;
      const name = error.setAside();
      if (name) runtime.notice(`${error.message}. It is set aside as ${name}.`);
    }
  } catch (error) {
    runtime.notice(`Uploads cannot be remembered: ${messageOf(error)}`);
  } finally {
    store?.close();
  }
  return undefined;
}

async function earlierUpload(runtime: Runtime, gemini: Gemini, key: string): Promise<RemoteFile | undefined> {
  const row = withStore(runtime, (store) => {
    const sql = "SELECT name FROM uploads WHERE key = ? AND expires >= ?";
    return store.get(z.object({ name: z.string() }), sql, key, Date.now() + MARGIN_MS);
  });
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
  const earlier = await earlierUpload(runtime, gemini, key);
  const file = earlier ?? (await uploadFile(runtime, gemini, source));
  withStore(runtime, (store) => {
    store.run("DELETE FROM uploads WHERE expires < ?", Date.now() + MARGIN_MS);
    store.run(
      "INSERT OR REPLACE INTO uploads VALUES (?, ?, ?)",
      key,
      file.name,
      Date.parse(file.expirationTime ?? "") || 0,
    );
  });
  return { file: await untilActive(runtime, gemini, file), reused: earlier !== undefined };
}
