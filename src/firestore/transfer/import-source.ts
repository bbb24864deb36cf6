import { createHash } from "node:crypto";
import { closeSync, openSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inputName, readChunks, STDIN } from "../../base/input-file.ts";
import type { Settings } from "../../state/settings.ts";
import { PRIVATE_FILE, stateFolder } from "../../state/state-folder.ts";
import { JOBS_FOLDER } from "../bulk/job.ts";
import { generateId } from "../paths.ts";

/** An input that can be read more than once. */
export interface ImportSource {
  /** What to call it in messages. Its extension hints at its format. */
  name: string;
  path: string;
  /** The same for the same input in a later run. */
  identity: string;
  /** Changes when the content does. */
  fingerprint: string;
  release(): void;
}

/** A regular file is read where it is. A pipe is copied to the state folder first. */
export function openImportSource(file: string, settings: Settings): ImportSource {
  const isFile = file !== STDIN && statSync(file, { throwIfNoEntry: false })?.isFile();
  const path = isFile
    ? realpathSync(file)
    : join(stateFolder(settings, JOBS_FOLDER), `${generateId()}.input`);
  const copy = isFile ? undefined : openSync(path, "wx", PRIVATE_FILE);
  const release = () => (isFile ? undefined : rmSync(path, { force: true }));
  const hash = createHash("sha256");
  try {
    for (const chunk of readChunks(file)) {
      hash.update(chunk);
      if (copy !== undefined) writeFileSync(copy, chunk);
    }
  } catch (error) {
    release();
    throw error;
  } finally {
    if (copy !== undefined) closeSync(copy);
  }
  const fingerprint = hash.digest("hex");
  return { name: inputName(file), path, identity: isFile ? path : fingerprint, fingerprint, release };
}
