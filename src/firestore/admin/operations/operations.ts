import type { google } from "@google-cloud/firestore-api/protos";
import { QuiverError } from "../../../base/error.ts";
import type { Admin, Change } from "../client/admin.ts";
import { type Operation, operationRecord } from "./operation-record.ts";

export type Started = [{ latestResponse: google.longrunning.IOperation }, ...unknown[]];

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

/** Looks at what the operation is, to say what can be done where it cannot be cancelled. */
async function insteadOfCancelling(admin: Admin, id: string): Promise<string> {
  const { index, done } = await getOperation(admin, id);
  if (index === undefined)
    return `This kind of operation cannot be cancelled. To follow it, run: ${admin.command(["wait-operation", id])}`;
  const cure = done ? "This one has ended. To undo it, delete" : "To stop it, delete";
  return `An index build cannot be cancelled. ${cure} its index, which asks for --yes first: ${admin.command(["delete-index", index])}`;
}

export async function cancelOperation(admin: Admin, id: string): Promise<void> {
  const { request, hints } = operationCall(admin, id, admin.database);
  const check = admin.command(["get-operation", id]);
  try {
    await admin.change({
      rpc: "CancelOperation",
      request,
      send: (client, request, options) => client.cancelOperation(request, options),
      hints: { ...hints, FAILED_PRECONDITION: `It may have ended already. Run: ${check}` },
      check,
    });
  } catch (error) {
    if (!(error instanceof QuiverError) || !/not supported for operation type/.test(error.message))
      throw error;
    throw error.with({ hint: await insteadOfCancelling(admin, id) });
  }
}
