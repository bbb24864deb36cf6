import { usageError } from "../../../base/error.ts";
import { checkId } from "../../shared/paths.ts";
import { damageError } from "./damage.ts";
import { MessageReader, tag, Wire } from "./protobuf.ts";

export interface EntityKey {
  /** `projects/P/databases/D/documents`. */
  root: string;
  /** Empty for the key of a map. */
  path: string;
  /** Only Datastore has these. */
  namespace: string;
}

/** The field numbers of one step of a path, which differ between a key and a reference. */
interface StepFields {
  group: number;
  kind: number;
  id: number;
  name: number;
}

const KEY_STEP: StepFields = { group: 1, kind: 2, id: 3, name: 4 };
const REFERENCE_STEP: StepFields = { group: 14, kind: 15, id: 16, name: 17 };
const APP = tag(13, Wire.bytes);
const PATH = tag(14, Wire.bytes);
const NAMESPACE = tag(20, Wire.bytes);
const DATABASE = tag(23, Wire.bytes);
const MOST_STEPS = 100;

export const ENTITY_KEY = tag(13, Wire.bytes);

function addStep(steps: string[], reader: MessageReader, fields: StepFields): void {
  let [collection, id] = ["", ""];
  for (let found = reader.next(fields.group); found; found = reader.next(fields.group)) {
    if (found === tag(fields.kind, Wire.bytes)) collection = reader.text();
    else if (found === tag(fields.name, Wire.bytes)) id = reader.text();
    else if (found === tag(fields.id, Wire.varint)) id = `__id${reader.int64()}__`;
    else reader.skip(found);
  }
  if (steps.length === MOST_STEPS) throw damageError(`a path is more than ${MOST_STEPS} collections deep`);
  steps.push(`${checkId(collection)}/${checkId(id)}`);
}

/** Reads a `Reference` message, or the `ReferenceValue` in the given group. */
export function readKey(reader: MessageReader, group?: number): EntityKey {
  let [app, database, namespace] = ["", "", ""];
  const steps: string[] = [];
  for (let found = reader.next(group); found; found = reader.next(group)) {
    if (found === APP) app = reader.text();
    else if (found === DATABASE) database = reader.text();
    else if (found === NAMESPACE) namespace = reader.text();
    else if (found === tag(REFERENCE_STEP.group, Wire.group)) addStep(steps, reader, REFERENCE_STEP);
    else if (found === PATH) {
      const path = reader.message();
      for (let step = path.next(); step; step = path.next()) {
        if (step === tag(KEY_STEP.group, Wire.group)) addStep(steps, path, KEY_STEP);
        else path.skip(step);
      }
    } else reader.skip(found);
  }
  // An app's id is its project's, after a partition such as `s~` or `dev~`.
  const project = app.slice(app.indexOf("~") + 1);
  const root = `projects/${project}/databases/${database || "(default)"}/documents`;
  return { root, path: steps.join("/"), namespace };
}

/** A key that names a Firestore document. */
export function documentKey(key: EntityKey): EntityKey {
  if (key.path === "") throw damageError("the record is malformed: a key has no path");
  if (key.namespace === "") return key;
  throw usageError(
    `${key.path} is in the Datastore namespace ${JSON.stringify(key.namespace)}, and Firestore has no namespaces`,
    "Export the default namespace by itself, or restore with gcloud datastore import.",
  );
}

/** The key of an `EntityProto`, read without its properties. */
export function entityKey(entity: Buffer): EntityKey {
  const reader = new MessageReader(entity);
  for (let found = reader.next(); found; found = reader.next()) {
    if (found === ENTITY_KEY) return documentKey(readKey(reader.message()));
    reader.skip(found);
  }
  throw damageError("the record is malformed: it has no key");
}
