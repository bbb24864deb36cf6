import { Exit, QuiverError } from "../../../base/error.ts";
import { SECOND, sleep } from "../../../base/time.ts";
import { isUniqueViolation } from "../../client/unique-index.ts";
import type { Admin } from "../client/admin.ts";
import { getIndex } from "../indexes/indexes.ts";
import type { Operation } from "./operation-record.ts";
import { getOperation } from "./operations.ts";

const FIRST_POLL_MS = 100;
const SLOWEST_POLL_MS = 5 * SECOND;

/** An operation as it stands. A build can stay PROCESSING after its index is READY, so the index is asked too. */
export async function checkOperation(admin: Admin, id: string, database?: string): Promise<Operation> {
  const operation = await getOperation(admin, id, database);
  if (operation.done || operation.index === undefined) return operation;
  try {
    const { state } = await getIndex(admin, operation.index, operation.collection);
    return state === "READY" ? { ...operation, done: true, state: "SUCCESSFUL" } : operation;
  } catch (error) {
    // The index may have been deleted, or be hidden from this identity. The operation then has the last word.
    if (error instanceof QuiverError && /^(NOT_FOUND|PERMISSION_DENIED)$/.test(error.code)) return operation;
    throw error;
  }
}

function reportProgress({ runtime }: Admin, operation: Operation, now: boolean): void {
  const { kind = "operation", state, documents, percent } = operation;
  const done = documents?.done ?? percent;
  const total = documents ? documents.total?.rawJSON : percent && 100;
  runtime.progress(`${kind} ${operation.operation}: ${state}`, {
    done: done && Number(done.rawJSON),
    total: total === undefined ? undefined : Number(total),
    now,
  });
}

async function poll(admin: Admin, operation: Operation): Promise<Operation> {
  try {
    return await checkOperation(admin, operation.operation, operation.database);
  } catch (error) {
    // A database's operations can go with it.
    const gone = error instanceof QuiverError && error.code === "NOT_FOUND";
    if (gone && operation.kind === "delete-database")
      return { ...operation, done: true, state: "SUCCESSFUL" };
    throw error;
  }
}

/** Polls until the operation ends, well or badly. `deadline` is a time by `Date.now`. */
export async function awaitOperation(admin: Admin, started: Operation, deadline: number): Promise<Operation> {
  let operation = started;
  const resume = `The operation goes on; do not start it again. Run: ${admin.command(["wait-operation", started.operation], { database: started.database })}`;
  try {
    for (
      let delay = FIRST_POLL_MS, state = "";
      !operation.done;
      delay = Math.min(delay * 2, SLOWEST_POLL_MS)
    ) {
      reportProgress(admin, operation, operation.state !== state);
      state = operation.state;
      const left = deadline - Date.now();
      if (left <= 0) {
        const message = `operation ${operation.operation} is still ${state} after --max-wait`;
        throw new QuiverError({ exit: Exit.later, code: "STILL_RUNNING", message, hint: resume });
      }
      await sleep(Math.min(delay, left), admin.runtime.signal);
      operation = await poll(admin, operation);
    }
    return operation;
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    // Not retryable: the same command could start a second operation.
    throw error.with({
      hint: error.exit === Exit.access ? `${error.hint}\n${resume}` : resume,
      retryable: false,
    });
  }
}

function restartHint(admin: Admin, { state, index, error }: Operation): string {
  if (state === "CANCELLED")
    return "What it did before it stopped is not undone. Start it again to finish the work.";
  if (index === undefined)
    return "What it did before it stopped is not undone. Fix what the message names, then start it again to finish the work.";
  const cure =
    error && isUniqueViolation({ status: error.code, message: error.message })
      ? "Make the documents differ in the fields of this unique index"
      : "Fix what the message names";
  return `${cure}. The failed index stays until it is deleted, so create it again after: ${admin.command(["delete-index", index])}`;
}

/** Fails the command where the operation has ended badly. */
export function assertNotFailed(admin: Admin, ended: Operation): void {
  const { operation, kind, done, state, error } = ended;
  if (!done || state === "SUCCESSFUL") return;
  const how = state === "CANCELLED" ? "was cancelled" : `failed: ${error?.message ?? "no reason given"}`;
  throw new QuiverError({
    exit: Exit.failed,
    code: `OPERATION_${state}`,
    message: `${kind ?? "operation"} ${operation} ${how}`,
    hint: restartHint(admin, ended),
    fields: { operation },
  });
}
