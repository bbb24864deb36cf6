import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { ApiError } from "../../../google/api-error.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { EmulatorKind } from "../../emulator/local-firestore.ts";
import { type Write, writtenName } from "../../shared/wire.ts";
import { type Allow, constantOf } from "../language/outline.ts";
import { assertCompiled, type RulesFile } from "../rules-file.ts";
import { allowingStatement, linesNeverRun } from "./coverage.ts";
import { PrivateEmulator } from "./emulator.ts";
import type { ClientRequest } from "./request.ts";
import type { Seed } from "./seed.ts";

export interface Verdict {
  allowed: boolean;
  /** The `allow` that held, or for a denial the first that did not. */
  line?: number;
  /** Why it was denied, in the emulator's words. */
  reason?: string;
}

export interface EvaluatorOptions {
  rules: RulesFile;
  database: string;
  seed?: Seed;
  engine?: EmulatorKind;
}

/** Google's emulator refuses a body of 4 MiB, and a character may take three bytes. */
const BATCH_CHARACTERS = MIB;
const BATCH_WRITES = 500;

/** fireemu refuses with a denial's status where it cannot evaluate a rule. */
const NOT_EVALUATED = /unsupported rules feature/;

function* inBatches(writes: Iterable<Write>): Generator<Write[]> {
  let batch: Write[] = [];
  let characters = 0;
  for (const write of writes) {
    const size = JSON.stringify(write).length;
    if (batch.length === BATCH_WRITES || (batch.length > 0 && characters + size > BATCH_CHARACTERS)) {
      yield batch;
      [batch, characters] = [[], 0];
    }
    batch.push(write);
    characters += size;
  }
  if (batch.length > 0) yield batch;
}

/**
 * Rules take a write to a document that exists for an update, and any other for a create. The emulators
 * disagree on what happens when a request says otherwise, so it gets no verdict.
 */
export function assertApplicable({ operation, action, given, path }: ClientRequest, seed: Seed): void {
  if (!("write" in action)) return;
  const exists = [given, seed].some((documents) => documents.has(writtenName(action.write)));
  if (operation === "update" && !exists) {
    throw new QuiverError({
      exit: Exit.notFound,
      code: "NOT_FOUND",
      message: `there is no document at ${path} to update, so the rules have no say`,
      hint: "Give what it holds beforehand: --existing '{}' (existing: in a case), or a seed that has it. Or try create.",
    });
  }
  if (operation === "create" && exists) {
    throw new QuiverError({
      exit: Exit.conflict,
      code: "ALREADY_EXISTS",
      message: `the seed has a document at ${path}, so it cannot be created`,
      hint: "Use another id. A client's set() on a document that exists is an update to the rules.",
    });
  }
}

/** Puts requests to rules on a private emulator, each from the same seed. */
export class Evaluator {
  readonly rules: RulesFile;
  readonly database: string;
  private readonly emulator: PrivateEmulator;
  private readonly seed: Seed;
  /** The documents that differ from the seed, each with the write that it holds, or "" if that is unknown. */
  private readonly changed = new Map<string, string>();
  private sent: ClientRequest[] = [];

  /** Runs `work`, and ends the emulator whatever comes of it. */
  static async with<T>(runtime: Runtime, options: EvaluatorOptions, work: (it: Evaluator) => Promise<T>) {
    const emulator = await PrivateEmulator.start(runtime, options.database, options.engine);
    try {
      const evaluator = new Evaluator(emulator, options);
      await evaluator.loadRules();
      await evaluator.store(evaluator.seed.values());
      return await work(evaluator);
    } finally {
      await emulator.stop();
    }
  }

  private constructor(emulator: PrivateEmulator, { rules, database, seed = new Map() }: EvaluatorOptions) {
    this.emulator = emulator;
    this.rules = rules;
    this.database = database;
    this.seed = seed;
  }

  get engine(): EmulatorKind {
    return this.emulator.kind;
  }

  /** Only a refusal by the rules is a denial. Any other failure is thrown. */
  async decide(request: ClientRequest): Promise<Verdict> {
    assertApplicable(request, this.seed);
    await this.arrange(request.given);
    this.sent.push(request);
    try {
      await this.send(request);
      return { allowed: true };
    } catch (error) {
      const denied = error instanceof ApiError && error.status === "PERMISSION_DENIED";
      if (!denied || NOT_EVALUATED.test(error.message)) throw this.emulator.failure(error);
      return { allowed: false, line: this.denyingLine(error.message), reason: error.message.trim() };
    }
  }

  /** Like `decide`, and finds the statement that allows it. That starts the coverage anew. */
  async explain(request: ClientRequest): Promise<Verdict & { statement?: Allow }> {
    if (this.sent.length > 0) await this.loadRules();
    const verdict = await this.decide(request);
    if (!verdict.allowed) return verdict;
    const report = await this.emulator.coverage();
    const statement = allowingStatement(this.rules.outline, this.database, request, report);
    return { allowed: true, line: statement?.first.line, statement };
  }

  async linesNeverRun(): Promise<number[]> {
    return linesNeverRun(this.rules.outline, this.database, this.sent, await this.emulator.coverage());
  }

  /** Google's emulator names each statement that did not hold. A catch-all `if false` says the least. */
  private denyingLine(message: string): number | undefined {
    const lines = [...message.matchAll(/' @ L(\d+)/g)].map(([, line]) => Number(line));
    const conditional = this.rules.outline.allows.filter((allow) => constantOf(allow) === undefined);
    return lines.find((line) => conditional.some(({ first }) => first.line === line)) ?? lines[0];
  }

  private async loadRules(): Promise<void> {
    assertCompiled(this.rules, await this.emulator.loadRules(this.rules.content));
    this.sent = [];
  }

  private async send({ token, action }: ClientRequest): Promise<void> {
    const client = this.emulator.client(token);
    if ("write" in action) {
      await client.call("commit", { writes: [action.write] });
      this.changed.set(writtenName(action.write), "");
    } else if ("get" in action) {
      for await (const _ of client.stream("batchGet", { documents: [action.get] }));
    } else if (this.engine === "google" && client.mayMisroute(action.parent)) {
      throw usageError(
        `Google's emulator cannot query below ${action.parent}`,
        "Use an id with no colon and no space at its end, or add --engine fireemu",
      );
    } else {
      for await (const _ of client.stream("runQuery", { structuredQuery: action.query }, action.parent));
    }
  }

  /** Brings the database to the seed and `given`, by writing only what differs from that. */
  private async arrange(given: Map<string, Write>): Promise<void> {
    const writes: Write[] = [];
    for (const name of this.changed.keys()) {
      if (given.has(name)) continue;
      writes.push(this.seed.get(name) ?? { delete: name });
      this.changed.delete(name);
    }
    for (const [name, write] of given) {
      const held = JSON.stringify(write);
      if (this.changed.get(name) !== held) writes.push(write);
      this.changed.set(name, held);
    }
    await this.store(writes);
  }

  private async store(writes: Iterable<Write>): Promise<void> {
    for (const batch of inBatches(writes)) {
      await this.emulator.owner.call("commit", { writes: batch }).catch((error: unknown) => {
        const told = error instanceof ApiError && error.with({ message: `seeding failed: ${error.message}` });
        throw this.emulator.failure(told || error);
      });
    }
  }
}
