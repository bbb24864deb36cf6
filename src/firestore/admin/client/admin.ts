import type { FirestoreAdminClient } from "@google-cloud/firestore-api/admin_v1";
import { DryRun } from "../../../base/dry-run.ts";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { shellCall } from "../../../base/shell.ts";
import { ApiError, type Status } from "../../../google/api-error.ts";
import { findProject } from "../../../google/project.ts";
import { outcomeIsUnknown, unknownOutcome } from "../../../google/retry.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { DEFAULT_DATABASE, findEndpoint } from "../../client/endpoint.ts";
import { lastId } from "./names.ts";
import { adviceFor } from "./refusals.ts";
import { Transport } from "./transport.ts";

/**
 * Left to itself the client resends deletes, retries reads for ten minutes, and warns on stderr when a
 * list is iterated. It writes into these options, so each call gets its own.
 */
const callOptions = () => ({ retry: null, autoPaginate: false });

/** One call of the Admin API. A dry run prints `rpc` and `request`. */
export interface Call<Request, Reply> {
  rpc: string;
  request: Request;
  send(client: FirestoreAdminClient, request: Request, options: ReturnType<typeof callOptions>): Reply;
  /** What fixes a refusal of this call, where we know better than the general hint. */
  hints?: Partial<Record<Status, string>>;
}

export interface Change<Request, Reply> extends Call<Request, Promise<Reply>> {
  /** The command that shows whether the change was made, for when its reply is lost. */
  check: string;
}

type Words = [command: string, ...operands: string[]];

const ROLES: [rpc: RegExp, role: string][] = [
  [/Index|Field/, "roles/datastore.indexAdmin"],
  [/BackupSchedule/, "roles/datastore.backupSchedulesAdmin"],
  [/Backup/, "roles/datastore.backupsAdmin"],
  [/Export|Import/, "roles/datastore.importExportAdmin"],
  [/BulkDelete/, "roles/datastore.bulkAdmin"],
  [/Restore/, "roles/datastore.restoreAdmin"],
  [/^(Get|List)Database/, "roles/datastore.viewer"],
];

function permissionHint(rpc: string): string {
  const role = ROLES.find(([pattern]) => pattern.test(rpc))?.[1] ?? "roles/datastore.owner";
  return `Check --project, and grant this identity a role that allows ${rpc}, such as ${role}.`;
}

/** The client wraps whatever the transport throws. An error of its own means a reply it could not read. */
function unwrap(error: unknown): QuiverError {
  const cause = error instanceof Error && !(error instanceof QuiverError) ? error.cause : error;
  if (cause instanceof QuiverError) return cause;
  return new ApiError({ status: "UNKNOWN", message: messageOf(error), details: [] });
}

/** The Admin API of one project, with the database that a command is about. */
export class Admin {
  readonly runtime: Runtime;
  readonly project: string;
  readonly database: string;
  private readonly endpoint: string;
  private connection: { transport: Transport; client: FirestoreAdminClient } | undefined;

  private constructor(runtime: Runtime, endpoint: string, project: string, database: string) {
    this.runtime = runtime;
    this.endpoint = endpoint;
    this.project = project;
    this.database = database;
  }

  static async open(runtime: Runtime, target: { project?: string; database?: string }): Promise<Admin> {
    const endpoint = findEndpoint(runtime.settings);
    if (endpoint.emulator && !runtime.dryRun) {
      throw new QuiverError({
        exit: Exit.failed,
        code: "UNIMPLEMENTED",
        message: "FIRESTORE_EMULATOR_HOST is set, and a Firestore emulator has no Admin API",
        hint: "Nothing was sent. Unset FIRESTORE_EMULATOR_HOST to manage the real project, or add --dry-run to see the request.",
      });
    }
    const project = await findProject(runtime, { flag: target.project });
    return new Admin(runtime, endpoint.url, project.value, target.database ?? DEFAULT_DATABASE);
  }

  get projectName(): string {
    return `projects/${this.project}`;
  }

  get databaseName(): string {
    return `${this.projectName}/databases/${this.database}`;
  }

  groupName(collection: string): string {
    return `${this.databaseName}/collectionGroups/${collection}`;
  }

  /** The database in words, for messages. */
  get place(): string {
    return `database ${this.database} of project ${this.project}`;
  }

  /** The same for a preview's record. */
  get target(): { project: string; database: string } {
    return { project: this.project, database: this.database };
  }

  /** The server's clock at its latest reply, or ours before there is one. */
  get now(): number {
    return this.connection?.transport.serverTime ?? Date.now();
  }

  /** A command line about this project, for a hint. Server-made ids can start with a dash. */
  projectCommand([name, ...operands]: Words, flags: string[] = []): string {
    return shellCall(["fs-admin", name], operands, [...flags, "--project", this.project]);
  }

  /** A command line about a database, for a hint. */
  command(words: Words, { database = this.database, wait = false } = {}): string {
    const named = database === DEFAULT_DATABASE ? [] : ["--database", database];
    return this.projectCommand(words, wait ? ["--wait", ...named] : named);
  }

  /** Google's client, which is slow to load and so is loaded by the first call. */
  async client(): Promise<FirestoreAdminClient> {
    if (!this.connection) {
      const transport = new Transport(this.runtime, this.endpoint);
      this.connection = { transport, client: (await import("./client.ts")).createClient(transport) };
    }
    return this.connection.client;
  }

  async read<Request, Reply>(call: Call<Request, Promise<Reply>>): Promise<Reply> {
    const client = await this.clientFor(call);
    try {
      return await call.send(client, call.request, callOptions());
    } catch (error) {
      throw this.explain(unwrap(error), call);
    }
  }

  async *list<Request, Item>(call: Call<Request, AsyncIterable<Item>>): AsyncGenerator<Item> {
    const client = await this.clientFor(call);
    try {
      yield* call.send(client, call.request, callOptions());
    } catch (error) {
      throw this.explain(unwrap(error), call);
    }
  }

  /** Sends a change once. The Admin API takes no request ids, so a second try could make a second copy. */
  async change<Request, Reply>(call: Change<Request, Reply>): Promise<Reply> {
    const client = await this.clientFor(call);
    try {
      return await call.send(client, call.request, callOptions());
    } catch (error) {
      const fault = unwrap(error);
      if (!outcomeIsUnknown(fault)) throw this.explain(fault, call);
      throw unknownOutcome(
        call.rpc,
        fault,
        `It was not sent again. Before you repeat it, run: ${call.check}`,
      );
    }
  }

  private clientFor({ rpc, request }: { rpc: string; request: unknown }): Promise<FirestoreAdminClient> {
    if (this.runtime.dryRun) throw new DryRun({ rpc, request });
    return this.client();
  }

  private explain(fault: QuiverError, { rpc, hints }: Pick<Call<unknown, unknown>, "rpc" | "hints">) {
    if (!(fault instanceof ApiError) || fault.namesItsFix) return fault;
    const advice = adviceFor(this, fault);
    if (advice) return fault.with(advice);
    const known: Partial<Record<Status, string>> = {
      NOT_FOUND: `Check the project and the database. Run: ${this.projectCommand(["list-databases"])}`,
      PERMISSION_DENIED: permissionHint(rpc),
      ...hints,
    };
    const hint = known[fault.status];
    return hint === undefined ? fault : fault.with({ hint });
  }
}

/** Ends a list that the server could fill only in part. The notice is seen even if the list is cut short. */
export function* reportingUnreachable<T>(admin: Admin, items: T[], names: string[]): Generator<T> {
  const unreachable = names.map(lastId);
  const message = `the list is incomplete: ${unreachable.join(", ")} could not be reached`;
  if (unreachable.length > 0) admin.runtime.notice(message);
  yield* items;
  if (unreachable.length === 0) return;
  throw new QuiverError({
    exit: Exit.partial,
    code: "UNREACHABLE",
    message,
    hint: "What was printed is right. Run it again later for the rest.",
    retryable: true,
    fields: { unreachable },
  });
}
