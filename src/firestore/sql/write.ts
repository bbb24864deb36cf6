import { QuiverError, usageError, within } from "../../base/error.ts";
import { didYouMean } from "../../base/nearest.ts";
import type { PlannedStep } from "../bulk/plan.ts";
import type { BulkWork } from "../bulk/run.ts";
import { guarded } from "../bulk/step.ts";
import type { Firestore } from "../client/connection.ts";
import { deleteWrite } from "../documents/writes.ts";
import { compareFieldPaths, type FieldPath, formatFieldPath, isWithin } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { getField, setField, typeOf } from "../shared/values/fields.ts";
import { checkDocument } from "../shared/values/limits.ts";
import { canonicalText } from "../shared/values/print.ts";
import type { Document, Fields, Value, Write } from "../shared/wire.ts";
import { type Cell, storedValue, tagOf } from "./engine/cells.ts";
import { type Blocking, Engine } from "./engine/engine.ts";
import { sqlName, type Table } from "./engine/table.ts";
import { DatabaseOrigin } from "./origins/database.ts";
import { isReserved } from "./plan/collections.ts";
import { StatementRun } from "./run.ts";
import { parseStatement } from "./syntax/parser.ts";
import { type Assignment, contains, type Expression, isAggregate, type Statement } from "./syntax/tree.ts";

export interface TypeChange {
  field: string;
  from: string;
  to: string;
  documents: number;
}

export interface WriteOptions {
  maxReads: number | undefined;
  blocking: Blocking;
}

/** A field's new value, or undefined to remove it. */
interface Change {
  path: FieldPath;
  before: Value | undefined;
  after: Value | undefined;
}

const typeName = (value: Value | undefined) => (value ? typeOf(value) : "missing");
const textOf = (value: Value | undefined) => value && canonicalText({ value });
const isRemoval = (node: Expression) => node.kind === "call" && node.name === "remove";

function checkAssignments(assignments: Assignment[]): void {
  for (const [at, { path, value }] of assignments.entries()) {
    if (isReserved(path))
      throw usageError(
        `${sqlName(path)} cannot be assigned`,
        "To give a document another id or place, use move.",
      );
    const other = assignments
      .slice(0, at)
      .find((earlier) => isWithin(path, earlier.path) || isWithin(earlier.path, path));
    if (other)
      throw usageError(`${sqlName(path)} overlaps with ${sqlName(other.path)}`, "Assign each field once.");
    if (contains(value, (node) => isAggregate(node) && node.kind === "call" && !node.over))
      throw usageError(
        `${value.text}: an aggregate cannot be assigned as it is`,
        "Put it in a subquery: SET n = (SELECT count(*) FROM …).",
      );
  }
}

/** A second run does what the first did only if the statement sets constants in documents that each match by themselves. */
function repeatHazard({ select, assignments }: Statement): string | undefined {
  const [{ from, where }] = select.cores;
  const computes = assignments.some(({ value }) =>
    contains(value, ({ kind }) => kind === "column" || kind === "subquery"),
  );
  if (computes) return "change some documents twice";
  const isRandom = (node: Expression) => node.kind === "call" && node.name.startsWith("random");
  const shifts =
    select.limit ||
    from.length > 1 ||
    (where && contains(where, (node) => node.kind === "subquery" || isRandom(node)));
  return shifts ? "take further documents" : undefined;
}

/** What an assignment does to a document, if anything. */
function changeOf(
  { path, value }: Assignment,
  cell: Cell,
  { fields }: Document,
  root: string,
): Change | undefined {
  const before = getField(fields, path);
  if (cell === null) {
    // This NULL comes from a missing field, and not from the statement's own NULL or a stored one.
    if (!before || typeOf(before) === "null") return undefined;
    throw usageError(
      `${sqlName(path)} would lose its value, since ${value.text} is NULL there`,
      `Nothing was written. Leave such documents out with WHERE, or say what they get: coalesce(…, ${sqlName(path)}) keeps the value, and coalesce(…, NULL) stores null.`,
    );
  }
  const after = tagOf(cell) === "remove" ? undefined : within(sqlName(path), () => storedValue(cell, root));
  if (textOf(before) === textOf(after)) return undefined;
  for (let length = 1; length < path.length; length++) {
    const outer = typeName(getField(fields, path.slice(0, length)));
    if (/^(map|null|missing)$/.test(outer)) continue;
    const name = sqlName(path.slice(0, length));
    throw usageError(
      `${name} is of type ${outer}, and ${sqlName(path)} would replace it with a map`,
      `Nothing was written. Add WHERE type_of(${name}) = 'map', or assign ${name} itself.`,
    );
  }
  return { path, before, after };
}

function updateOf(document: Document, changes: Change[]): Write {
  const { name } = document;
  const [fields, whole]: [Fields, Fields] = [{}, { ...document.fields }];
  for (const target of [fields, whole]) {
    const copies = new Set<Fields>();
    for (const { path, after } of changes) setField(target, path, after, copies);
  }
  checkDocument(name, whole);
  const fieldPaths = changes
    .map(({ path }) => path)
    .sort(compareFieldPaths)
    .map(formatFieldPath);
  return { update: { name, fields }, updateMask: { fieldPaths } };
}

/** An UPDATE or a DELETE as bulk work. Every value is computed, from the documents as they were, before any is written. */
export class SqlWrite {
  readonly statement: Statement;
  readonly work: BulkWork;
  /** Documents that match and would stay as they are. Known once the work is planned, as are the changes of type. */
  unchanged = 0;
  private readonly changesOfType = new Map<string, TypeChange>();
  private readonly firestore: Firestore;
  private readonly options: WriteOptions;

  constructor(firestore: Firestore, text: string, options: WriteOptions) {
    this.firestore = firestore;
    this.options = options;
    this.statement = parseStatement(text);
    if (this.statement.verb === "SELECT")
      throw usageError("sql-write takes an UPDATE or a DELETE", "Give a SELECT to sql.");
    checkAssignments(this.statement.assignments);
    const brief = text.trim().replace(/\s+/g, " ");
    this.work = {
      command: `sql-write ${brief.length > 200 ? `${brief.slice(0, 200).toWellFormed()}…` : brief}`,
      identity: ["sql-write", text.trim()],
      repeatHazard: repeatHazard(this.statement),
      plan: () => this.steps(),
    };
  }

  get typeChanges(): TypeChange[] {
    return [...this.changesOfType.values()];
  }

  /** What the statement would read. */
  explain(): Promise<object> {
    const { origin, run } = this.start();
    return run.explain().finally(() => origin.noticeReads());
  }

  private start() {
    const { firestore, statement, options } = this;
    const origin = new DatabaseOrigin(firestore, options);
    const engine = new Engine(firestore.runtime, firestore.root, new Date().toISOString());
    return { origin, engine, run: new StatementRun(statement, engine, origin) };
  }

  private async *steps(): AsyncGenerator<PlannedStep> {
    const { origin, engine, run } = this.start();
    try {
      const target = run.tables.find(({ collection }) => collection.written);
      if (!target) return;
      // A field may be filled where it is missing even if no document has it yet.
      const created = this.statement.assignments
        .filter(({ value }) => !isRemoval(value))
        .map(({ path }) => path);
      for (const path of created) target.assumed.add(formatFieldPath(path));
      const { sql, outputs, setup } = await run.prepare().finally(() => origin.noticeReads());
      const names = outputs.map((_, at) => `c${at}`);
      const fill = [
        `CREATE TABLE result (${names})`,
        `INSERT INTO result ${sql}`,
        "CREATE INDEX by_row ON result (c1)",
      ];
      try {
        this.options.blocking(() => engine.execute([...setup, ...fill]));
      } catch (error) {
        if (
          !(error instanceof QuiverError) ||
          engine.currentPath === undefined ||
          error.code !== "INVALID_ARGUMENT"
        )
          throw error;
        throw error.with({
          message: `${engine.currentPath}: ${error.message}`,
          hint: `Nothing was written. ${error.hint}`,
        });
      }
      this.remarkOnNewFields(engine, target, created);
      engine.noticeRemarks();
      const values = names
        .slice(2, -1)
        .map((name) => `, result.${name}`)
        .join("");
      yield* this.stepsOf(
        engine.rows(
          `SELECT document${values} FROM result CROSS JOIN ${target.name} AS t ON t.rowid = result.c1 ORDER BY result.c1`,
        ),
      );
    } finally {
      engine.close();
    }
  }

  private remarkOnNewFields(engine: Engine, target: Table, paths: FieldPath[]): void {
    for (const name of paths.map(sqlName)) {
      const suggestion = target.knownNames.has(name) ? "" : didYouMean(name, target.knownNames);
      if (suggestion)
        engine.remark(name, `${name} is new to the documents that were read. ${suggestion.trim()}`);
    }
  }

  private *stepsOf(rows: Iterable<Cell[]>): Generator<PlannedStep> {
    const { verb, assignments } = this.statement;
    let last: { name: string; write: string } | undefined;
    for (const [json, ...cells] of rows) {
      const document: Document = JSON.parse(String(json));
      const { name } = document;
      const [changes, write] = within(pathOf(name), () => {
        const own = assignments.flatMap(
          (assignment, at) => changeOf(assignment, cells[at] ?? null, document, this.firestore.root) ?? [],
        );
        return [own, verb === "DELETE" ? deleteWrite(name) : updateOf(document, own)] as const;
      });
      const previous = last;
      last = { name, write: JSON.stringify(write) };
      if (previous?.name === name) {
        if (previous.write === last.write) continue;
        throw usageError(
          `${pathOf(name)} is joined to several rows, which give it different values`,
          "Nothing was written. Make FROM give one row for each document, as with GROUP BY.",
        );
      }
      for (const change of changes) this.countTypeChange(change);
      if (verb === "DELETE" || changes.length > 0) yield guarded(write, document);
      else this.unchanged++;
    }
  }

  private countTypeChange({ path, before, after }: Change): void {
    const change = { field: sqlName(path), from: typeName(before), to: typeName(after) };
    if (change.from === change.to) return;
    const key = JSON.stringify(change);
    this.changesOfType.set(key, { ...change, documents: (this.changesOfType.get(key)?.documents ?? 0) + 1 });
  }
}
