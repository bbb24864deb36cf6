import { QuiverError } from "../../base/error.ts";
import { didYouMean } from "../../base/nearest.ts";
import type { Firestore } from "../client/connection.ts";
import { listCollectionIds } from "../documents/collections.ts";
import { type FieldPath, formatFieldPath } from "../shared/field-path.ts";
import { splitPath } from "../shared/paths.ts";
import { getField, itemsOf, typeOf } from "../shared/values/fields.ts";
import { printValue } from "../shared/values/print.ts";
import { readValue } from "../shared/values/read.ts";
import type { Fields, Value } from "../shared/wire.ts";
import { buildQuery, type QuerySpec } from "./build.ts";
import { isNameField, takesList } from "./filter.ts";
import { runQuery } from "./run.ts";
import { type Comparison, comparisonsIn } from "./where.ts";

const SAMPLE_SIZE = 20;
const EXAMPLE_CHARACTERS = 60;

/** Firestore compares integers and doubles with each other, and no other two types. */
function kindOf(value: Value): string {
  return typeOf(value).replace(/integer|double/, "number");
}

function pathsIn(fields: Fields | undefined, prefix: FieldPath = []): string[] {
  return Object.entries(fields ?? {}).flatMap(([name, value]) => [
    formatFieldPath([...prefix, name]),
    ...pathsIn(value.mapValue?.fields, [...prefix, name]),
  ]);
}

function storedValues(field: FieldPath, sample: Fields[]): Value[] {
  return sample.flatMap((fields) => getField(fields, field) ?? []);
}

function absence(field: FieldPath, sample: Fields[]): string[] {
  if (storedValues(field, sample).length > 0) return [];
  const name = formatFieldPath(field);
  const known = new Set(sample.flatMap((fields) => pathsIn(fields)));
  const dotted = formatFieldPath([field.join(".")]);
  const suggestion = known.has(dotted) ? `Did you mean ${dotted}?` : didYouMean(name, known);
  return [`none of ${sample.length} sampled documents has the field ${name}. ${suggestion}`.trim()];
}

function typeMismatch({ field, operator, operand }: Comparison, sample: Fields[], root: string): string[] {
  const name = formatFieldPath(field);
  const held = storedValues(field, sample).filter((value) => typeOf(value) !== "null");
  const inArray = operator.startsWith("ARRAY");
  if (inArray && held.length > 0 && !held.some(({ arrayValue }) => arrayValue)) {
    return [`${name} is not stored as an array, so compare it with == or in`];
  }
  const stored = inArray ? held.flatMap(itemsOf) : held;
  const operands = takesList(operator) && Array.isArray(operand) ? operand : [operand];
  const given = new Set(operands.map((json) => kindOf(readValue(json, { root }))));
  const [example] = stored;
  if (!example || given.has("null") || stored.some((value) => given.has(kindOf(value)))) return [];
  const shown = JSON.stringify(printValue(example, root)).slice(0, EXAMPLE_CHARACTERS);
  const advice = example.arrayValue ? "; use array-contains" : "";
  return [
    `${name} is stored as ${typeOf(example)}, such as ${shown}, but the filter gives ${[...given].join(" or ")}${advice}`,
  ];
}

async function findMismatches(firestore: Firestore, spec: QuerySpec): Promise<string[]> {
  const comparisons = (spec.where ?? []).flatMap(comparisonsIn).filter(({ field }) => !isNameField(field));
  const ordered = (spec.orderBy ?? []).filter(({ field }) => !isNameField(field));
  const unfiltered = buildQuery({ collection: spec.collection, group: spec.group }, firestore.root);
  const rows = await Array.fromAsync(runQuery(firestore, unfiltered, { limit: SAMPLE_SIZE }));
  if (rows.length === 0) {
    const { parent, id } = splitPath(spec.collection);
    const ids = await listCollectionIds(firestore, parent);
    const advice = ids.includes(id)
      ? `It has subcollections under missing parents: ${firestore.command(["list", spec.collection], ["--show-missing"])}`
      : didYouMean(id, ids);
    return [`${spec.collection} holds no documents. ${advice}`.trim()];
  }
  const sample = rows.map(({ document }) => document.fields ?? {});
  const absent = [...comparisons, ...ordered].flatMap(({ field }) => absence(field, sample));
  return [
    ...new Set([
      ...absent,
      ...comparisons.flatMap((comparison) => typeMismatch(comparison, sample, firestore.root)),
    ]),
  ];
}

/** After a query found nothing: reads a few documents, and says if a name or a type is the likely cause. */
export async function noticeMismatches(firestore: Firestore, spec: QuerySpec): Promise<void> {
  try {
    for (const mismatch of await findMismatches(firestore, spec))
      firestore.runtime.notice(`nothing matched: ${mismatch}`);
  } catch (error) {
    // The query itself succeeded, and its answer stands without our advice.
    if (!(error instanceof QuiverError)) throw error;
  }
}
