import type { google } from "@google-cloud/firestore-api/protos";
import { Exit, QuiverError } from "../../base/error.ts";
import { SECOND, sleep } from "../../base/time.ts";
import type { Admin, Change } from "./admin.ts";
import { type Operation, operationRecord } from "./operation-record.ts";

const FIRST_POLL_MS = 100;
const SLOWEST_POLL_MS = 5 * SECOND;

type Started = [{ latestResponse: google.longrunning.IOperation }, ...unknown[]];

/** The operations client is typed for message classes, though it reads plain objects like the rest. */
function message<Fields extends object>(fields: Fields) {
  return { ...fields, toJSON: () => fields };
}

function operationCall(admin: Admin, id: string, database: string) {
  return {
    request: message({ name: `${admin.projectName}/databases/${database}/operations/${id}` }),
    hints: {
      NOT_FOUND: `An operation belongs to one database, so check --database. Run: ${admin.command(["list-operations"], { database })}`,
    },
  };
}

/** Sends a change that the server carries out as a long-running operation. */
export async function startOperation<Request>(
  admin: Admin,
  call: Change<Request, Started>,
): Promise<Operation> {
  const [started] = await admin.change(call);
  return operationRecord(await admin.client(), started.latestResponse);
}

export async function getOperation(admin: Admin, id: string, database = admin.database): Promise<Operation> {
  const [operation] = await admin.read({
    rpc: "GetOperation",
    ...operationCall(admin, id, database),
    send: (client, request, options) => client.getOperation(request, options),
  });
  return operationRecord(await admin.client(), operation);
}

/** Running operations, then finished ones, which the server hides unless it is asked for them. */
export async function* listOperations(admin: Admin, only?: "running" | "done"): AsyncGenerator<Operation> {
  const filters = { running: [""], done: ["done:true"], all: ["", "done:true"] }[only ?? "all"];
  const seen = new Set<string>();
  for (const filter of filters) {
    const operations = admin.list({
      rpc: "ListOperations",
      request: message({
        name: admin.databaseName,
        filter,
        pageSize: 100,
        pageToken: "",
        returnPartialSuccess: false,
      }),
      send: (client, request, options) => client.listOperationsAsync(request, options),
    });
    for await (const listed of operations) {
      const operation = operationRecord(await admin.client(), listed);
      if (seen.has(operation.operation) || (only === "running" && operation.done)) continue;
      seen.add(operation.operation);
      yield operation;
    }
  }
}

export async function cancelOperation(admin: Admin, id: string): Promise<void> {
  const { request, hints } = operationCall(admin, id, admin.database);
  const check = admin.command(["get-operation", id]);
  await admin.change({
    rpc: "CancelOperation",
    request,
    send: (client, request, options) => client.cancelOperation(request, options),
    hints: { ...hints, FAILED_PRECONDITION: `It may have ended already. Run: ${check}` },
    check,
  });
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
    return await getOperation(admin, operation.operation, operation.database);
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
      hint: error.exit === Exit.access ? `${error.hint} ${resume}` : resume,
      retryable: false,
    });
  }
}

/** Fails the command where the operation has ended badly. */
export function assertNotFailed({ operation, kind, done, state, error }: Operation): void {
  if (!done || state === "SUCCESSFUL") return;
  const cancelled = state === "CANCELLED";
  throw new QuiverError({
    exit: Exit.failed,
    code: `OPERATION_${state}`,
    message: `${kind ?? "operation"} ${operation} ${cancelled ? "was cancelled" : `failed: ${error?.message ?? "no reason given"}`}`,
    hint: `What it did before it stopped is not undone. ${cancelled ? "Start" : "Mend what the message names, then start"} it again to finish the work.`,
    fields: { operation },
  });
}
