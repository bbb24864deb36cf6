import { usageError } from "../../../base/error.ts";
import { Type } from "../engine/cells.ts";
import type { Table } from "../engine/table.ts";
import type { Core } from "../syntax/tree.ts";
import type { Context } from "./context.ts";
import type { Output } from "./scope.ts";
import { NULL_TERM, type Term, typed } from "./term.ts";

/** One SELECT of a compound, whose columns can still be changed. */
export interface Arm {
  core: Core;
  context: Context;
  outputs: Output[];
  /** The collections whose fields a `*` passes on. */
  tables: Table[];
  /** From FROM to HAVING. */
  clauses: string;
}

export function armSql({ core, outputs, clauses }: Arm): string {
  const columns = outputs.map(({ term }, at) => `${typed(term)} AS c${at}`);
  return `${core.compound ? ` ${core.compound} ` : ""}SELECT ${core.distinct ? "DISTINCT " : ""}${columns.join(", ")}${clauses}`;
}

/** Collections have no order of columns, so the fields that `*` finds are matched by name. */
function matchFoundFields(arms: Arm[]): Arm[] {
  if (arms.every(({ tables }) => tables.length === 0)) return arms;
  if (arms.some(({ tables }) => tables.length !== 1))
    throw usageError(
      "the columns of * cannot be matched with those of the other SELECT",
      "Name the fields in each.",
    );
  const names = [
    ...new Set(arms.flatMap(({ outputs }) => outputs.flatMap(({ found, path }) => (found ? path : [])))),
  ].sort();
  return arms.map((arm) => {
    const field = (name: string): Output =>
      arm.outputs.find(({ found, path }) => found && path[0] === name) ?? {
        path: [name],
        term: NULL_TERM,
        found: true,
      };
    return { ...arm, outputs: [...arm.outputs.filter(({ found }) => !found), ...names.map(field)] };
  });
}

/** A term as the one type by which it equals what the other arms hold in its column. */
function unified(term: Term, column: Term[]): Term {
  const meet = (own: number, theirs: number) =>
    column.some(
      (a) => a.types & own && column.some((b) => b !== a && b.types & theirs && !(a.guessed && b.guessed)),
    );
  const conversions = [
    [meet(Type.timestamp, Type.string) && term.types & Type.string, "q_time_or_same", Type.timestamp],
    [meet(Type.reference, Type.string) && term.types & Type.reference, "q_path_or_same", Type.string],
    [meet(Type.boolean, Type.number) && term.types & Type.boolean, "q_number_or_same", Type.integer],
  ] as const;
  return conversions.reduce(
    (current, [applies, name, types]) =>
      applies ? { sql: `${name}(${typed(current)})`, types: current.types | types, guessed: true } : current,
    term,
  );
}

/** Gives every arm the same columns, in forms that UNION, INTERSECT and EXCEPT compare as `=` would. */
export function alignArms(given: Arm[]): Arm[] {
  const visible = (arm: Arm) =>
    arm.outputs.filter(({ hidden }) => !hidden).map((output) => ({ ...output, nullAt: undefined }));
  const arms = matchFoundFields(given.map((arm) => ({ ...arm, outputs: visible(arm) })));
  if (arms.some(({ outputs }) => outputs.length !== arms[0]?.outputs.length))
    throw usageError("the SELECTs of a compound have different numbers of columns", "Give each as many.");
  if (arms.every(({ core }) => (core.compound ?? "UNION ALL") === "UNION ALL")) return arms;
  const column = (at: number) => arms.flatMap(({ outputs }) => outputs[at]?.term ?? []);
  return arms.map((arm) => ({
    ...arm,
    outputs: arm.outputs.map((output, at) => ({ ...output, term: unified(output.term, column(at)) })),
  }));
}
