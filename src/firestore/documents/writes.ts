import { usageError } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import {
  compareFieldPaths,
  type FieldPath,
  formatFieldPath,
  isWithin,
  parseFieldPath,
} from "../shared/field-path.ts";
import { dataMembers, type Edit, readEdits } from "../shared/values/edits.ts";
import { setField } from "../shared/values/fields.ts";
import { checkDocument } from "../shared/values/limits.ts";
import { type Dialect, fieldError } from "../shared/values/read.ts";
import type { Fields, Precondition, Write } from "../shared/wire.ts";

function assemble(name: string, edits: Edit[], mask?: FieldPath[], currentDocument?: Precondition): Write {
  const fields: Fields = {};
  const copies = new Set<Fields>();
  for (const edit of edits) if (edit.kind === "value") setField(fields, edit.path, edit.value, copies);
  checkDocument(name, fields);
  const transforms = edits.flatMap((edit) => (edit.kind === "transform" ? [edit.transform] : []));
  return {
    update: { name, fields },
    updateMask: mask && { fieldPaths: mask.toSorted(compareFieldPaths).map(formatFieldPath) },
    updateTransforms: transforms.length > 0 ? transforms : undefined,
    currentDocument,
  };
}

function documentEdits(data: ExactJson, dialect: Dialect): Edit[] {
  return [...dataMembers(data, dialect)].flatMap(([name, json]) => readEdits(json, dialect, [name]));
}

/** A write that replaces exactly the fields at `paths`, each with what the edits hold there. */
function replacing(name: string, paths: FieldPath[], edits: Edit[], currentDocument?: Precondition): Write {
  const sorted = paths.toSorted(compareFieldPaths);
  for (const [index, path] of sorted.entries()) {
    const previous = sorted[index - 1];
    if (previous && isWithin(path, previous)) {
      throw fieldError(path, `it overlaps with ${formatFieldPath(previous)}`, "Name each field once.");
    }
  }
  const named = new Set(paths.map(formatFieldPath));
  for (const { kind, path } of edits) {
    if (kind === "delete" && !named.has(formatFieldPath(path))) {
      const hint = `Name the field itself: as the key "${formatFieldPath(path)}" for update, or with --merge-field.`;
      throw fieldError(path, "$delete cannot be used here", hint);
    }
  }
  const transformed = new Set(
    edits.filter(({ kind }) => kind === "transform").map(({ path }) => formatFieldPath(path)),
  );
  const mask = paths.filter((path) => !transformed.has(formatFieldPath(path)));
  return assemble(name, edits, mask, currentDocument);
}

/** Replaces the whole document. */
export function setWrite(
  name: string,
  data: ExactJson,
  dialect: Dialect,
  precondition?: Precondition,
): Write {
  const edits = documentEdits(data, dialect);
  const deletion = edits.find(({ kind }) => kind === "delete");
  if (deletion) {
    throw fieldError(
      deletion.path,
      "$delete cannot be used in a whole document",
      "Leave the field out, or use update.",
    );
  }
  return assemble(name, edits, undefined, precondition);
}

export function createWrite(name: string, data: ExactJson, dialect: Dialect): Write {
  return setWrite(name, data, dialect, { exists: false });
}

/** Merges every leaf of `data` into the document, or only the fields in `only`. */
export function mergeWrite(name: string, data: ExactJson, dialect: Dialect, only: FieldPath[] = []): Write {
  const edits = documentEdits(data, dialect);
  if (only.length === 0)
    return replacing(
      name,
      edits.map(({ path }) => path),
      edits,
    );
  const absent = only.find((field) => !edits.some(({ path }) => isWithin(path, field)));
  if (absent) {
    throw fieldError(
      absent,
      "it is to be merged, but the data lacks it",
      'Give it a value, or {"$delete":true}.',
    );
  }
  const chosen = edits.filter(
    ({ kind, path }) => kind === "delete" || only.some((field) => isWithin(path, field)),
  );
  return replacing(name, only, chosen);
}

/** Changes the fields that the keys of `data` name, as field paths. The document must exist. */
export function updateWrite(name: string, data: ExactJson, dialect: Dialect, updateTime?: string): Write {
  const members = [...dataMembers(data, dialect)].map(([key, json]) => ({ path: parseFieldPath(key), json }));
  if (members.length === 0)
    throw usageError("there is no field to update", 'Write it like {"address.city":"Bath"}.');
  const edits = members.flatMap(({ path, json }) => readEdits(json, dialect, path));
  return replacing(
    name,
    members.map(({ path }) => path),
    edits,
    updateTime ? { updateTime } : { exists: true },
  );
}

export function deleteWrite(name: string, { exists, updateTime }: Precondition = {}): Write {
  return { delete: name, currentDocument: updateTime ? { updateTime } : exists ? { exists } : undefined };
}

/** Whether applying a write twice in a row leaves what applying it once does. */
export function isRepeatable({ updateTransforms = [] }: Write): boolean {
  return updateTransforms.every(({ increment, setToServerValue }) => !increment && !setToServerValue);
}

/** Whether a write's precondition stops holding once the write is applied. */
export function appliesAtMostOnce({ currentDocument }: Write): boolean {
  return currentDocument?.exists === false || currentDocument?.updateTime !== undefined;
}

/** The ways that `import` and `copy` can write a whole document. */
export const MODE_WRITES = { create: createWrite, set: setWrite, merge: mergeWrite };
export type WriteMode = keyof typeof MODE_WRITES;
