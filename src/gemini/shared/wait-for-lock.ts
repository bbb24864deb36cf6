import { Exit, type Fault, QuiverError } from "../../base/error.ts";
import { sleep } from "../../base/time.ts";
import { FileLock } from "../../state/file-lock.ts";
import type { Runtime } from "../../state/runtime.ts";
import { DEFAULT_MAX_WAIT_MS } from "../client/retry-budget.ts";

const POLL_MS = 100;

/** Takes a lock between processes, waiting within `--max-wait`. `busy` says who holds it, for exit 6. */
export async function waitForLock(
  runtime: Runtime,
  name: string,
  { noWait, maxWait = DEFAULT_MAX_WAIT_MS }: { maxWait?: number; noWait?: boolean },
  busy: Pick<Fault, "code" | "message" | "hint">,
): Promise<FileLock> {
  const deadline = Date.now() + (noWait ? 0 : maxWait);
  for (let first = true; ; first = false) {
    const lock = FileLock.tryAcquire(runtime.settings, name);
    if (lock) return lock;
    if (Date.now() >= deadline) throw new QuiverError({ ...busy, exit: Exit.later, retryAfterSeconds: 1 });
    runtime.progress(`waiting: ${busy.message}`, { now: first });
    await sleep(POLL_MS, runtime.signal);
  }
}
