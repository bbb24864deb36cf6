import { Exit, QuiverError, usageError, within } from "../../base/error.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../base/json/json.ts";
import { didYouMean } from "../../base/nearest.ts";
import { parseOrder } from "../query/build.ts";
import { formatFieldPath } from "../shared/field-path.ts";
import { checkId, parseCollectionPath, parseDocumentPath } from "../shared/paths.ts";
import { put } from "../shared/values/fields.ts";
import type { Fields, Value } from "../shared/wire.ts";
import {
  call,
  expectObject,
  expectText,
  fieldName,
  listOf,
  type PipelineScope,
  pathValue,
  readCondition,
  readExpression,
  readField,
  readGeneralForm,
  readMembers,
  readOptions,
  readSubject,
  readVector,
  serverName,
} from "./expressions.ts";

export interface Stage {
  name: string;
  args: Value[];
  options?: Fields;
}

/** A stage's short form: the keys that may stand beside its own, and how it is read. */
interface Form {
  keys?: string[];
  read(content: ExactJson, scope: PipelineScope, stage: ExactObject): Omit<Stage, "name">;
}

const EXAMPLE = '[{"collection":"orders"},{"where":"status == paid"},{"limit":5}]';
const WRITING = /^(update|delete|insert|upsert)$/;
const SOURCES = /^(collection|collection_group|database|documents|subcollection|literals)$/;
const MEASURES = ["cosine", "euclidean", "dot_product"];

function whole(json: ExactJson): Value {
  if (json instanceof ExactNumber && /^\d{1,15}$/.test(json.source)) return { integerValue: json.source };
  throw usageError("expected a whole number", "Write it like 10.");
}

function some(json: ExactJson): ExactJson[] {
  const items = listOf(json);
  if (items.length > 0) return items;
  throw usageError("the list is empty", "Give one item or more, or leave the stage out.");
}

/** Expressions by name, from fields and `{"name": expression}` objects, alone or in a list. */
function named(json: ExactJson | undefined, scope: PipelineScope): Value {
  const fields: Fields = {};
  for (const item of listOf(json)) {
    const members = item instanceof Map ? item : new Map([[fieldName(item), item]]);
    for (const [name, value] of Object.entries(readMembers(members, (given) => readSubject(given, scope)))) {
      if (Object.hasOwn(fields, name))
        throw usageError(`${name} is given twice`, "Give each a name of its own.");
      put(fields, name, value);
    }
  }
  return { mapValue: { fields } };
}

function ordering(json: ExactJson, scope: PipelineScope): Value {
  const sorted = (direction: string, expression: Value): Value => ({
    mapValue: { fields: { direction: { stringValue: direction }, expression } },
  });
  if (typeof json === "string") {
    const { field, direction } = parseOrder(json);
    return sorted(direction.toLowerCase(), readField(formatFieldPath(field)));
  }
  const [[key, content] = ["", null], ...others] = json instanceof Map ? json : [];
  if (others.length > 0 || !/^(asc|desc)(ending)?$/.test(key))
    throw usageError("expected an order", 'Write it like "total desc", or {"desc":EXPRESSION}.');
  return sorted(key.startsWith("asc") ? "ascending" : "descending", readSubject(content, scope));
}

/** The options that a stage's further keys give, each read by its own function. */
function optionsFrom(stage: ExactObject, readers: Record<string, (json: ExactJson) => Value>): Fields {
  const options: Fields = {};
  for (const [key, read] of Object.entries(readers)) {
    const json = stage.get(key);
    if (json !== undefined) options[key] = within(key, () => read(json));
  }
  return options;
}

const text = (json: ExactJson): Value => ({ stringValue: expectText(json, "text") });
const selecting: Form = { read: (content, scope) => ({ args: [named(some(content), scope)] }) };
const counting: Form = { read: (content) => ({ args: [whole(content)] }) };

const FORMS: Record<string, Form> = {
  collection: {
    read: (content) => ({ args: [pathValue(parseCollectionPath(expectText(content, "a path")))] }),
  },
  collection_group: {
    read: (content) => ({ args: [{ referenceValue: "" }, text(checkId(expectText(content, "an id")))] }),
  },
  database: { read: () => ({ args: [] }) },
  documents: {
    read: (content) => ({
      args: some(content).map((path) => pathValue(parseDocumentPath(expectText(path, "a path")))),
    }),
  },
  subcollection: { read: (content) => ({ args: [text(content)] }) },
  where: { read: (content, scope) => ({ args: [readCondition(content, scope)] }) },
  select: selecting,
  add_fields: selecting,
  distinct: selecting,
  let: selecting,
  remove_fields: { read: (content) => ({ args: some(content).map(readField) }) },
  aggregate: {
    keys: ["group_by"],
    read(content, scope, stage) {
      const figures = expectObject(content, '{"aggregate":{"revenue":{"sum":"total"}},"groupBy":["status"]}');
      return { args: [named(figures, scope), named(stage.get("group_by"), scope)] };
    },
  },
  sort: { read: (content, scope) => ({ args: some(content).map((item) => ordering(item, scope)) }) },
  limit: counting,
  offset: counting,
  sample: { read: (content) => ({ args: [whole(content), text("documents")] }) },
  union: { read: (content, scope) => ({ args: [scope.pipeline(content)] }) },
  replace_with: { read: (content, scope) => ({ args: [readSubject(content, scope), text("full_replace")] }) },
  unnest: {
    keys: ["as", "index_field"],
    read: (content, scope, stage) => ({
      args: [readSubject(content, scope), within("as", () => readField(stage.get("as") ?? content))],
      options: optionsFrom(stage, { index_field: readField }),
    }),
  },
  search: {
    keys: ["sort", "add_fields", "limit", "offset", "retrieval_depth", "language_code"],
    read: (content, scope, stage) => ({
      args: [],
      options: {
        query:
          typeof content === "string"
            ? call("document_matches", [text(content)])
            : readExpression(content, scope),
        ...optionsFrom(stage, {
          sort: (json) => ({ arrayValue: { values: some(json).map((item) => ordering(item, scope)) } }),
          add_fields: (json) => named(json, scope),
          limit: whole,
          offset: whole,
          retrieval_depth: whole,
          language_code: text,
        }),
      },
    }),
  },
  find_nearest: {
    keys: ["vector", "distance", "limit", "distance_field"],
    read(content, scope, stage) {
      const [vector, given = "cosine"] = [stage.get("vector"), stage.get("distance")];
      const measure = serverName(expectText(given, "a distance")).replace("-", "_");
      if (!vector)
        throw usageError(
          '"vector" is missing',
          'Write it like {"findNearest":"embedding","vector":[0.1,0.2],"limit":5}.',
        );
      if (!MEASURES.includes(measure))
        throw usageError(`unknown distance ${JSON.stringify(given)}`, `Use one of: ${MEASURES.join(", ")}.`);
      return {
        args: [readField(content), readVector(vector, scope), text(measure)],
        options: optionsFrom(stage, { limit: whole, distance_field: readField }),
      };
    },
  },
};

function refuseWriting(name: string): void {
  if (!WRITING.test(name.trim().toLowerCase())) return;
  throw new QuiverError({
    exit: Exit.refused,
    code: "WRITE_REFUSED",
    message: `the stage ${name} writes, and a pipeline here only reads`,
    hint: "Use update-where or delete-where, which show a preview and can be undone.",
  });
}

function readStage(json: ExactJson, scope: PipelineScope): Stage {
  const given = expectObject(json, '{"where":"status == paid"}');
  const stage = new Map([...given].map(([key, content]) => [serverName(key), content]));
  if (stage.size < given.size) throw usageError("a key is given in two spellings", "Keep one of them.");
  for (const key of stage.keys()) refuseWriting(key);
  if (stage.has("stage")) {
    refuseWriting(expectText(stage.get("stage"), "a name"));
    return readGeneralForm(stage, "stage", scope);
  }
  // `search` and `findNearest` have keys that are stages elsewhere, so a form with further keys is tried first.
  const candidates = Object.entries(FORMS).filter(([name]) => stage.has(name));
  const [name, form] = candidates.find(([, { keys }]) => keys) ?? candidates[0] ?? [];
  if (!name || !form) {
    const [key = ""] = given.keys();
    throw usageError(
      `unknown stage ${JSON.stringify(key)}`,
      `${didYouMean(key, Object.keys(FORMS))}Stages: ${Object.keys(FORMS).join(", ")}. Any other is {"stage":"name","args":[…]}.`,
    );
  }
  const allowed = [name, ...(form.keys ?? []), "options"];
  const stray = [...given.keys()].find((key) => !allowed.includes(serverName(key)));
  if (stray !== undefined) {
    throw usageError(
      `${name} takes no ${JSON.stringify(stray)}`,
      `Its keys are ${allowed.join(", ")}. Give each stage an object of its own.`,
    );
  }
  return within(name, () => {
    const { args, options } = form.read(stage.get(name) ?? null, scope, stage);
    const all = { ...options, ...readOptions(stage.get("options"), scope) };
    return { name, args, options: Object.keys(all).length > 0 ? all : undefined };
  });
}

export interface Pipeline {
  stages: Stage[];
  /** Whether every stage, nested ones included, is one that is known to read. */
  knownToRead: boolean;
}

/** Reads JSON stages. Every stage at every depth passes through here, where those that write are refused. */
export function readPipeline(json: ExactJson, root: string): Pipeline {
  let knownToRead = true;
  const readStages = (list: ExactJson): Stage[] => {
    if (!Array.isArray(list) || list.length === 0)
      throw usageError("expected an array of stages", `Write it like ${EXAMPLE}.`);
    const pipeline = (nested: ExactJson): Value => ({ pipelineValue: { stages: readStages(nested) } });
    const scope: PipelineScope = { root, collection: "", group: true, pipeline };
    const stages = list.map((item, index) => {
      const stage = within(`stage ${index + 1}`, () => readStage(item, scope));
      if (stage.name === "collection")
        [scope.collection, scope.group] = [stage.args[0]?.referenceValue?.slice(1) ?? "", false];
      if (stage.name === "union") scope.group = true;
      knownToRead &&= Object.hasOwn(FORMS, stage.name);
      return stage;
    });
    const first = stages[0]?.name ?? "";
    if (Object.hasOwn(FORMS, first) && !SOURCES.test(first))
      throw usageError(
        `stage 1: ${first} has nothing to read from`,
        `Start with a source, as in ${EXAMPLE}.`,
      );
    return stages;
  };
  return { stages: readStages(json), knownToRead };
}
