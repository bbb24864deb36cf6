import { QuiverError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { JsonSplitter } from "../../base/json/splitter.ts";
import { shellCall } from "../../base/shell.ts";
import { ApiError, apiError, readStatus } from "../../google/api-error.ts";
import { Credentials } from "../../google/credentials.ts";
import { type HttpReply, NetworkError, send } from "../../google/http.ts";
import { NO_CREDENTIALS } from "../../google/identity.ts";
import { findProject } from "../../google/project.ts";
import { isTransient, withRetries } from "../../google/retry.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type DocumentPage, type Methods, parseReply, stringifyRequest } from "../shared/wire.ts";
import { DEFAULT_DATABASE, type Endpoint, findEndpoint } from "./endpoint.ts";
import { knownRefusal } from "./refusals.ts";

export interface DatabaseFlags {
  project?: string;
  database?: string;
  emulator?: string;
}

const NO_ACCOUNT = "to try it with no Google account, the user can run quiver demo or quiver emulator";

function offerEmulator(error: unknown): never {
  const none = error instanceof QuiverError && error.message === NO_CREDENTIALS;
  throw none ? error.with({ hint: `${error.hint} Or, ${NO_ACCOUNT}.` }) : error;
}

type Unary = "commit" | "batchWrite" | "listCollectionIds";
type Streaming = Exclude<keyof Methods, Unary>;

/** One database, over Firestore's REST API. Each method sends once; callers know what is safe to repeat. */
export class Firestore {
  readonly runtime: Runtime;
  readonly endpoint: Endpoint;
  readonly project: string;
  readonly database: string;
  /** What every document's resource name starts with. */
  readonly root: string;
  private credentials: Credentials | undefined;

  static async open(runtime: Runtime, flags: DatabaseFlags): Promise<Firestore> {
    const endpoint = findEndpoint(runtime.settings, flags.emulator);
    const project = await findProject(runtime, {
      flag: flags.project,
      offline: endpoint.emulator,
      otherwise: endpoint.emulator ? "quiver emulator prints the one to use with it" : NO_ACCOUNT,
    });
    return new Firestore(runtime, endpoint, project.value, flags.database ?? DEFAULT_DATABASE);
  }

  constructor(runtime: Runtime, endpoint: Endpoint, project: string, database: string) {
    this.runtime = runtime;
    this.endpoint = endpoint;
    this.project = project;
    this.database = database;
    this.root = `projects/${project}/databases/${database}/documents`;
  }

  /** The resource name of a path. The empty path is the root. */
  name(path: string): string {
    return path === "" ? this.root : `${this.root}/${path}`;
  }

  /** An `fs-data` command line for a hint. Run as printed, it reaches this database and no other. */
  command([name, ...operands]: [name: string, ...operands: string[]], options: string[] = []): string {
    const { emulator, url } = this.endpoint;
    const address = emulator ? ["--emulator", url.replace("http://", "")] : [];
    return shellCall(["fs-data", name], operands, [...options, ...this.flags, ...address]);
  }

  /** The flags that name this database, for either executable. */
  get flags(): string[] {
    return [
      "--project",
      this.project,
      ...(this.database === DEFAULT_DATABASE ? [] : ["--database", this.database]),
    ];
  }

  async headers(): Promise<Record<string, string>> {
    const routing = { "x-goog-request-params": `project_id=${this.project}&database_id=${this.database}` };
    return {
      ...routing,
      ...((await this.signer()?.headers().catch(offerEmulator)) ?? { authorization: "Bearer owner" }),
    };
  }

  /** The credentials in use. An emulator gets none. */
  signer(): Credentials | undefined {
    if (!this.endpoint.emulator) this.credentials ??= new Credentials(this.runtime);
    return this.credentials;
  }

  async call<M extends Unary>(method: M, body: Methods[M][0], parent = ""): Promise<Methods[M][1]> {
    const url = `${this.url(parent)}:${method}`;
    return parseWhole(url, await (await this.request("POST", url, body)).text());
  }

  async listPage(collection: string, query: URLSearchParams): Promise<DocumentPage> {
    const url = `${this.url(collection)}?${query}`;
    return parseWhole(url, await (await this.request("GET", url)).text());
  }

  /** The database's own record, from the Admin API. */
  async describe(): Promise<{ name?: string; databaseEdition?: string }> {
    const url = this.url("").replace(/\/documents$/, "");
    return parseWhole(url, await (await this.request("GET", url)).text());
  }

  /** The replies of a streaming method as they arrive. It fails unless the array is closed. */
  async *stream<M extends Streaming>(
    method: M,
    body: Methods[M][0],
    parent = "",
  ): AsyncGenerator<Methods[M][1]> {
    const url = `${this.url(parent)}:${method}`;
    const reply = await this.request("POST", url, body);
    const splitter = new JsonSplitter();
    let opened = false;
    // Only a query's reply can be too long to hold, and reading one whole starts sooner.
    const long = method === "runQuery" || method === "executePipeline";
    for await (const chunk of long ? reply.chunks() : [await reply.text()]) {
      const text: string = opened ? chunk : chunk.trimStart();
      if (text === "") continue;
      if (!opened && !text.startsWith("[")) throw notFirestore(url);
      for (const member of splitter.push(opened ? text : text.slice(1))) {
        if (member.trim() === "") continue;
        const element = parseWhole<Methods[M][1] & { error?: unknown }>(url, member);
        if (isRecord(element.error)) throw this.explain(new ApiError(readStatus(element.error)));
        yield element;
      }
      opened = true;
    }
    if (splitter.closedBy === "]") return;
    const last = tryParseJson(splitter.rest);
    if (isRecord(last) && isRecord(last.error)) throw this.explain(new ApiError(readStatus(last.error)));
    throw new NetworkError(url, new Error("the reply was cut short"));
  }

  /** Runs a read, again after a transient error. */
  read<T>(attempt: () => Promise<T>): Promise<T> {
    return withRetries(attempt, isTransient, this.runtime);
  }

  /** Google's emulator cuts a URL's path at its first colon, even an escaped one, and trims what is left. */
  mayMisroute(parent: string): boolean {
    return this.endpoint.emulator && /:|\s$/.test(parent);
  }

  private url(path: string): string {
    const encoded = path === "" ? "" : `/${path.split("/").map(encodeURIComponent).join("/")}`;
    return `${this.endpoint.url}/v1/${this.root}${encoded}`;
  }

  private request(method: string, url: string, body?: object): Promise<HttpReply> {
    const payload = body && stringifyRequest(body);
    const attempt = async () => {
      const reply = await send({ method, url, body, payload, headers: () => this.headers() }, this.runtime);
      if (reply.status === 200) return reply;
      throw apiError(reply.status, await reply.text(), reply.headers);
    };
    const signer = this.runtime.dryRun ? undefined : this.signer();
    return (signer ? signer.withFreshToken(attempt) : attempt()).catch((error: unknown) => {
      throw error instanceof ApiError || error instanceof NetworkError ? this.explain(error) : error;
    });
  }

  /** Gives a general failure the fix that it has in Firestore. */
  explain(error: ApiError | NetworkError): QuiverError {
    if (error instanceof NetworkError) {
      const hint =
        "Start the emulator, or check FIRESTORE_EMULATOR_HOST and --emulator. For a new, empty one, run quiver emulator and set what it prints.";
      return this.endpoint.emulator && !error.maybeDelivered && !error.forbidden
        ? error.with({ hint })
        : error;
    }
    const known = knownRefusal(error, this);
    return known ? error.with(known) : error;
  }
}

function notFirestore(url: string): QuiverError {
  return new ApiError({
    status: "UNKNOWN",
    message: `${new URL(url).host} sent a reply that is not Firestore's`,
    details: [],
  });
}

function parseWhole<T>(url: string, text: string): T {
  try {
    return parseReply(text);
  } catch {
    throw notFirestore(url);
  }
}
