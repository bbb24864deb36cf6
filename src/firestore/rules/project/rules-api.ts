import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import { shellCall, shellCommand } from "../../../base/shell.ts";
import { ApiError, apiError } from "../../../google/api-error.ts";
import { Credentials } from "../../../google/credentials.ts";
import { credentialedEndpoint, send } from "../../../google/http.ts";
import { findProject } from "../../../google/project.ts";
import { isTransient, withRetries } from "../../../google/retry.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import { type Issue, readIssue, type WireIssue } from "../rules-file.ts";

const PRODUCTION = "https://firebaserules.googleapis.com";
const RESOURCE_MANAGER = "https://cloudresourcemanager.googleapis.com";
const PAGE_SIZE = "100";

export interface Source {
  files: { name: string; content?: string }[];
}

/** A listing leaves out `source`. */
export interface Ruleset {
  name: string;
  createTime?: string;
  source?: Source;
  metadata?: { services?: string[] };
  /** The named database that it was made for. */
  attachmentPoint?: string;
}

export interface Release {
  name: string;
  rulesetName: string;
  updateTime?: string;
}

export interface ApiRequest {
  method: string;
  url: string;
  body?: object;
}

export const idOf = (name: string) => name.slice(name.lastIndexOf("/") + 1);

export const isNotFound = (error: unknown) => error instanceof ApiError && error.status === "NOT_FOUND";

/** A ruleset's id, alone or in its full name. It becomes part of a URL. */
export function parseRulesetId(text: string): string {
  const id = /^(?:projects\/[^/]+\/rulesets\/)?(\w[\w-]*)$/.exec(text)?.[1];
  if (id) return id;
  throw usageError(`${JSON.stringify(text)} is not a ruleset's id`, "Take one from: fs-rules history");
}

/** Firebase's Rules API, for one database. */
export class RulesApi {
  readonly runtime: Runtime;
  readonly url: string;
  readonly project: string;
  readonly database: string;
  private credentials: Credentials | undefined;

  static async open(runtime: Runtime, flag: string | undefined, database: string): Promise<RulesApi> {
    const setting = runtime.settings.find("QUIVER_RULES_URL");
    const emulator = runtime.settings.find("FIRESTORE_EMULATOR_HOST");
    if (emulator && !setting && !runtime.dryRun) {
      throw new QuiverError({
        exit: Exit.failed,
        code: "UNIMPLEMENTED",
        message: `${emulator.source} is set, and this command works only on a real project`,
        hint: "Nothing was sent. Unset FIRESTORE_EMULATOR_HOST if the real project is meant. check, try, test and audit need none.",
      });
    }
    const url = setting ? credentialedEndpoint(setting) : PRODUCTION;
    return new RulesApi(runtime, url, (await findProject(runtime, { flag })).value, database);
  }

  private constructor(runtime: Runtime, url: string, project: string, database: string) {
    this.runtime = runtime;
    this.url = url;
    this.project = project;
    this.database = database;
  }

  /** What every record starts with. */
  get target(): { project: string; database: string } {
    return { project: this.project, database: this.database };
  }

  get place(): string {
    return `database ${this.database} of project ${this.project}`;
  }

  /** A command line for a hint. Run as printed, it is about this database and no other. */
  command(name: string, operands: string[] = [], options: string[] = []): string {
    const flags = ["--project", this.project, "--database", this.database];
    return shellCall(["fs-rules", name], operands, [...flags, ...options]);
  }

  rulesetName(id: string): string {
    return `projects/${this.project}/rulesets/${id}`;
  }

  /** Undefined before the first release. */
  getRelease(): Promise<Release | undefined> {
    return this.repeatable<Release>(this.at("GET", this.releaseName)).catch((error: unknown) =>
      isNotFound(error) ? undefined : Promise.reject(error),
    );
  }

  getRuleset(id: string): Promise<Ruleset> {
    return this.repeatable(this.at("GET", this.rulesetName(id)));
  }

  /** Those of every service and database of the project, the newest first. */
  async listRulesets(): Promise<Ruleset[]> {
    const time = ({ createTime = "" }: Ruleset) => Date.parse(createTime) || 0;
    return (await this.listAll<Ruleset>("rulesets")).sort((a, b) => time(b) - time(a));
  }

  listReleases(): Promise<Release[]> {
    return this.listAll("releases");
  }

  deleteRuleset(id: string): Promise<object> {
    return this.repeatable(this.at("DELETE", this.rulesetName(id)));
  }

  async compile(source: Source): Promise<Issue[]> {
    const request = this.at("POST", `projects/${this.project}:test`, { source });
    const { issues = [] } = await this.repeatable<{ issues?: WireIssue[] }>(request);
    return issues.map(readIssue);
  }

  /** `projectNumber` counts only for a named database. */
  uploadRequest(source: Source, projectNumber: string): ApiRequest {
    const attachmentPoint =
      this.database === DEFAULT_DATABASE
        ? undefined
        : `firestore.googleapis.com/projects/${projectNumber}/databases/${this.database}`;
    return this.at("POST", `projects/${this.project}/rulesets`, { source, attachmentPoint });
  }

  releaseRequest(id: string, isFirst: boolean): ApiRequest {
    const release = { name: this.releaseName, rulesetName: this.rulesetName(id) };
    if (isFirst) return this.at("POST", `projects/${this.project}/releases`, release);
    return this.at("PATCH", this.releaseName, { release });
  }

  /** Where the caller may not look it up, the id stands in, and the Rules API has the last word. */
  async projectNumber(): Promise<string> {
    const url = `${this.url === PRODUCTION ? RESOURCE_MANAGER : this.url}/v1/projects/${this.project}`;
    try {
      return (
        (await this.repeatable<{ projectNumber?: string }>({ method: "GET", url })).projectNumber ??
        this.project
      );
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      this.runtime.notice(`the project's number could not be read, so its id stands in: ${error.message}`);
      return this.project;
    }
  }

  /** Sends a request that does no harm if it arrives twice, again after a transient error. */
  repeatable<Reply>(request: ApiRequest): Promise<Reply> {
    return withRetries(() => this.once<Reply>(request), isTransient, this.runtime);
  }

  async once<Reply>(request: ApiRequest): Promise<Reply> {
    const attempt = async (): Promise<Reply> => {
      const reply = await send({ ...request, headers: () => this.headers() }, this.runtime);
      const text = await reply.text();
      if (reply.status !== 200) throw apiError(reply.status, text, reply.headers);
      if (isRecord(tryParseJson(text))) return JSON.parse(text);
      const message = `${new URL(request.url).host} sent a reply that is not the Rules API's`;
      throw new ApiError({ status: "UNKNOWN", message, details: [] });
    };
    return (this.runtime.dryRun ? attempt() : this.signer().withFreshToken(attempt)).catch(
      (error: unknown) => {
        if (!(error instanceof ApiError) || error.status !== "PERMISSION_DENIED" || error.namesItsFix)
          throw error;
        const listing = shellCommand(["gcloud", "projects", "get-iam-policy", this.project]);
        throw error.with({
          hint: `Grant this identity roles/firebaserules.admin (or .viewer to read) in ${this.project}. To see who has what: ${listing}`,
        });
      },
    );
  }

  private signer(): Credentials {
    this.credentials ??= new Credentials(this.runtime);
    return this.credentials;
  }

  private headers(): Promise<Record<string, string>> {
    return this.signer().headers();
  }

  private get releaseName(): string {
    const suffix = this.database === DEFAULT_DATABASE ? "" : `/${this.database}`;
    return `projects/${this.project}/releases/cloud.firestore${suffix}`;
  }

  private at(method: string, name: string, body?: object): ApiRequest {
    return { method, url: `${this.url}/v1/${name}`, body };
  }

  private async listAll<Item>(kind: "rulesets" | "releases"): Promise<Item[]> {
    type Page = { rulesets?: Item[]; releases?: Item[]; nextPageToken?: string };
    const items: Item[] = [];
    const query = new URLSearchParams({ pageSize: PAGE_SIZE });
    for (;;) {
      const page = await this.repeatable<Page>(this.at("GET", `projects/${this.project}/${kind}?${query}`));
      items.push(...(page[kind] ?? []));
      if (!page.nextPageToken) return items;
      query.set("pageToken", page.nextPageToken);
    }
  }
}
