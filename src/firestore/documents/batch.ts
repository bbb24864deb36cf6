import * as z from "zod/mini";
import { usageError, within } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import { parseFieldPath } from "../shared/field-path.ts";
import { documentToCreate, parseDocumentPath, parsePath } from "../shared/paths.ts";
import { parseTimestamp } from "../shared/timestamp.ts";
import type { Dialect } from "../shared/values/read.ts";
import type { Write } from "../shared/wire.ts";
import type { DataReader } from "./data-format.ts";
import { createWrite, deleteWrite, mergeWrite, setWrite, updateWrite } from "./writes.ts";

const HINT =
  'Write it like [{"op":"set","path":"users/ada","data":{"age":36}},{"op":"delete","path":"users/bob"}]. ' +
  "Run fs-data batch --help for each op's keys.";

const target = { path: z.string() };
const data = z.custom<ExactJson>((json) => json !== undefined, "is missing");
const conditions = { ifExists: z.optional(z.boolean()), ifUpdatedAt: z.optional(z.string()) };
const merging = { merge: z.optional(z.boolean()), mergeFields: z.optional(z.array(z.string())) };

const operation = z.discriminatedUnion(
  "op",
  [
    z.strictObject({ op: z.literal("create"), ...target, data }),
    z.strictObject({ op: z.literal("set"), ...target, data, ...merging, ...conditions }),
    z.strictObject({ op: z.literal("update"), ...target, data, ...conditions }),
    z.strictObject({ op: z.literal("delete"), ...target, ...conditions }),
  ],
  "expected create, set, update or delete",
);

function readWrite(json: ExactJson, dialect: Dialect, readData: DataReader): Write {
  const step = checkShape(operation, json instanceof Map ? Object.fromEntries(json) : json, HINT);
  if (step.op === "create") {
    return createWrite(
      `${dialect.root}/${documentToCreate(parsePath(step.path))}`,
      readData(step.data),
      dialect,
    );
  }
  const name = `${dialect.root}/${parseDocumentPath(step.path)}`;
  const updateTime = step.ifUpdatedAt === undefined ? undefined : parseTimestamp(step.ifUpdatedAt);
  const currentDocument = updateTime ? { updateTime } : step.ifExists ? { exists: true } : undefined;
  if (step.op === "delete") return deleteWrite(name, currentDocument);
  if (step.op === "update") return updateWrite(name, readData(step.data), dialect, updateTime);
  if (step.mergeFields?.length === 0) throw usageError("mergeFields is empty", HINT);
  const only = step.mergeFields?.map(parseFieldPath);
  const write =
    step.merge || only
      ? mergeWrite(name, readData(step.data), dialect, only)
      : setWrite(name, readData(step.data), dialect);
  return { ...write, currentDocument };
}

/** The writes of `batch --data`. */
export function readBatch(json: ExactJson, dialect: Dialect, readData: DataReader): Write[] {
  if (!Array.isArray(json) || json.length === 0)
    throw usageError("expected an array of one write or more", HINT);
  return json.map((item, index) => within(`write ${index + 1}`, () => readWrite(item, dialect, readData)));
}
