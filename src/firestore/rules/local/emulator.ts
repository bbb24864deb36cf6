import { Exit, QuiverError } from "../../../base/error.ts";
import { ApiError, apiError } from "../../../google/api-error.ts";
import { NetworkError, send } from "../../../google/http.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { Firestore } from "../../client/connection.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import {
  EMULATOR_FAILED,
  type EmulatorKind,
  installedEmulators,
  LOCAL_PROJECT,
  type LocalFirestore,
  startLocalFirestore,
} from "../../emulator/local-firestore.ts";
import { withSemicolons } from "../language/outline.ts";
import { type Issue, readIssue, type WireIssue } from "../rules-file.ts";
import type { CoverageNode } from "./coverage.ts";

/** A connection that the rules apply to. */
class Client extends Firestore {
  token: string | undefined;

  override async headers(): Promise<Record<string, string>> {
    return this.token === undefined ? {} : { authorization: `Bearer ${this.token}` };
  }
}

/** Google's may be installed without a Java that runs it. Another is tried only if none was asked for. */
async function startAny(runtime: Runtime, wanted: EmulatorKind | undefined): Promise<LocalFirestore> {
  const [first, second] = wanted ? [wanted] : installedEmulators();
  const options = { brief: true, signal: runtime.signal };
  try {
    return await startLocalFirestore(first, options);
  } catch (error) {
    if (!second || !(error instanceof QuiverError) || error.code !== EMULATOR_FAILED) throw error;
    runtime.notice(`using ${second}, since ${error.message}`);
    return startLocalFirestore(second, options);
  }
}

/** No proxy can reach our loopback, and none should see the rules or the seed. */
function bypassProxy(): void {
  const listed = process.env.no_proxy || process.env.NO_PROXY;
  if (listed === "*") return;
  process.env.no_proxy = process.env.NO_PROXY = listed ? `${listed},127.0.0.1` : "127.0.0.1";
}

/** One database on an emulator that this process started, and that nothing else uses. */
export class PrivateEmulator {
  readonly kind: EmulatorKind;
  /** Passes the rules by. */
  readonly owner: Firestore;
  readonly stop: () => Promise<void>;

  static async start(runtime: Runtime, database: string, kind?: EmulatorKind): Promise<PrivateEmulator> {
    bypassProxy();
    // Nothing here leaves the machine or outlasts the command, so a dry run has nothing to hold back.
    return new PrivateEmulator({ ...runtime, dryRun: false }, await startAny(runtime, kind), database);
  }

  private constructor(runtime: Runtime, { kind, host, stop }: LocalFirestore, database: string) {
    this.kind = kind;
    this.stop = stop;
    this.owner = new Firestore(runtime, { url: `http://${host}`, emulator: true }, LOCAL_PROJECT, database);
  }

  /** The database as a user sees it, or with no token a signed-out caller. */
  client(token: string | undefined): Firestore {
    const { runtime, endpoint, project, database } = this.owner;
    return Object.assign(new Client(runtime, endpoint, project, database), { token });
  }

  /** Puts rules in force unless they have errors, and empties the coverage report. */
  async loadRules(source: string): Promise<Issue[]> {
    const content = this.kind === "fireemu" ? withSemicolons(source) : source;
    const rules = { files: [{ name: "firestore.rules", content }] };
    try {
      const { issues = [] } = await this.control<{ issues?: WireIssue[] }>("PUT", "securityRules", { rules });
      return issues.map(readIssue);
    } catch (error) {
      const refused = error instanceof ApiError && error.status === "INVALID_ARGUMENT";
      const places = refused ? [...error.message.matchAll(/^L(\d+):(\d+) (.*)$/gm)] : [];
      if (places.length === 0) throw this.failure(error);
      return places.map(([, line, column, description]) => {
        const sourcePosition = { line: Number(line), column: Number(column) };
        return readIssue({ severity: "ERROR", sourcePosition, description });
      });
    }
  }

  /** What each expression has come to since the rules were loaded. */
  async coverage(): Promise<CoverageNode[]> {
    const { report = [] } = await this.control<{ report?: CoverageNode[] }>("GET", "ruleCoverage").catch(
      (error: unknown) => Promise.reject(this.failure(error)),
    );
    return report;
  }

  /** Tells an emulator's failure so that it cannot pass for a verdict, or for a fault of an account. */
  failure(error: unknown): unknown {
    if (!(error instanceof ApiError || error instanceof NetworkError)) return error;
    const message = `the ${this.kind} emulator gave no verdict: ${error.message}`;
    if (error.exit === Exit.usage)
      return error.with({
        message,
        hint: "Firestore would refuse this whatever the rules. Fix what it names.",
      });
    const other = this.kind === "google" ? "fireemu" : "google";
    const hint = `This is neither allowed nor denied. Run the command again, or with --engine ${other}`;
    return error.with({ exit: Exit.failed, code: EMULATOR_FAILED, message, hint, retryable: false });
  }

  private async control<Reply>(method: string, verb: string, body?: object): Promise<Reply> {
    const { runtime, endpoint, project, database } = this.owner;
    // On Google's emulator a project's rules leave its named databases open. fireemu has one set for all.
    const own = this.kind === "google" && database !== DEFAULT_DATABASE ? `/databases/${database}` : "";
    const url = `${endpoint.url}/emulator/v1/projects/${project}${own}:${verb}`;
    const reply = await send({ method, url, body, headers: async () => ({}) }, runtime);
    const text = await reply.text();
    if (reply.status !== 200) throw apiError(reply.status, text);
    return JSON.parse(text);
  }
}
