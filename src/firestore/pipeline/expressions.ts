import { usageError, within } from "../../base/error.ts";
import type { ExactJson, ExactObject } from "../../base/json/json.ts";
import { isNameField, readOperand, type Scope, takesList } from "../query/filter.ts";
import { type Condition, type Operator, parseWhere } from "../query/where.ts";
import { formatFieldPath, parseFieldPath } from "../shared/field-path.ts";
import { parsePath } from "../shared/paths.ts";
import { put } from "../shared/values/fields.ts";
import { fieldError, readValue, tagOf } from "../shared/values/read.ts";
import type { Fields, Value } from "../shared/wire.ts";

/** What an expression is read in: its stages' source, and the means to read stages nested in it. */
export interface PipelineScope extends Scope {
  pipeline(stages: ExactJson): Value;
}

const EXPRESSION_HINT =
  'Write a field as {"field":"a.b"}, a constant as {"value":…}, and a function as {"multiply":["price",2]}.';

const OPERATOR_FUNCTIONS: Partial<Record<Operator, string>> = { IN: "equal_any", NOT_IN: "not_equal_any" };
const ALIASES = new Map([
  ["avg", "average"],
  ["min", "minimum"],
  ["max", "maximum"],
]);

const VALUE_TAGS = /^\$(double|timestamp|reference|geo|bytes|vector|map|elided)$/;

/** Functions whose first argument is no field, where it is a string. */
const OF_CONSTANTS = /^(array|map|document_matches)$/;
const OF_CONDITIONS = /^(and|or|xor|nor|not|count_if)$/;
const OF_NUMBERS = /^(add|subtract|multiply|divide|mod|pow)$/;
const OF_LISTS = /^(equal_any|not_equal_any|array_contains_any|array_contains_all)$/;
const OF_VECTORS = /^(cosine_distance|euclidean_distance|dot_product)$/;

/** Firestore's spelling of a name that Google's libraries write in camel case. */
export function serverName(name: string): string {
  return name.replace(/(?<=[a-z\d])[A-Z]/g, "_$&").toLowerCase();
}

export function expectText(json: ExactJson | undefined, what: string): string {
  if (typeof json === "string" && json !== "") return json;
  throw usageError(`expected ${what}`, "Give it as a JSON string.");
}

export function expectObject(json: ExactJson | undefined, form: string): ExactObject {
  if (json instanceof Map) return json;
  throw usageError("expected an object", `Write it like ${form}.`);
}

export function listOf(json: ExactJson | undefined): ExactJson[] {
  if (json === undefined) return [];
  return Array.isArray(json) ? json : [json];
}

export function call(name: string, args: Value[], options?: Fields): Value {
  return { functionValue: { name, args, options } };
}

/** A source names a collection or a document from the database's root. */
export function pathValue(path: string): Value {
  return { referenceValue: `/${path}` };
}

export function readMembers(members: ExactObject, read: (json: ExactJson) => Value): Fields {
  const fields: Fields = {};
  for (const [name, json] of members)
    put(
      fields,
      name,
      within(name, () => read(json)),
    );
  return fields;
}

/** A name that nothing has would give an empty result and no error, so what looks like a slip is refused. */
export function fieldName(json: ExactJson | undefined): string {
  const text = expectText(json, "a field");
  if (/^\$|[\s,()]/.test(text.replace(/`(?:[^`\\]|\\.)*`/gs, "x"))) {
    throw usageError(
      `${JSON.stringify(text)} is not a field`,
      `Put a name with a space, a comma, a bracket or a leading $ in backticks. ${EXPRESSION_HINT}`,
    );
  }
  return formatFieldPath(parseFieldPath(text));
}

export function readField(json: ExactJson | undefined): Value {
  return { fieldReferenceValue: fieldName(json) };
}

/** A vector, from its tag or a bare array of numbers. */
export function readVector(json: ExactJson, scope: PipelineScope): Value {
  return readExpression(Array.isArray(json) ? new Map([["$vector", json]]) : json, scope);
}

/** As in Google's libraries, an array or a map in an expression is built by a function. */
function constant(value: Value): Value {
  if (value.arrayValue) return call("array", (value.arrayValue.values ?? []).map(constant));
  const members = Object.entries(value.mapValue?.fields ?? {});
  if (!value.mapValue || members.some(([name]) => /^__.*__$/s.test(name))) return value;
  return call(
    "map",
    members.flatMap(([name, item]) => [{ stringValue: name }, constant(item)]),
  );
}

function conditionOf(condition: Condition, scope: PipelineScope): Value {
  if ("join" in condition)
    return call(
      condition.join.toLowerCase(),
      condition.of.map((part) => conditionOf(part, scope)),
    );
  const { field, operator, operand } = condition;
  const read = (json: ExactJson) => {
    if (isNameField(field) && typeof json === "string" && !json.includes("/") && scope.group)
      throw fieldError(field, "an id alone names no document here", "Give the document's path.");
    return constant(readOperand(field, json, scope));
  };
  if (takesList(operator) && !Array.isArray(operand))
    throw fieldError(field, "this operator takes a list", "Write it like [a, b].");
  const right = takesList(operator) ? { arrayValue: { values: listOf(operand).map(read) } } : read(operand);
  const name = OPERATOR_FUNCTIONS[operator] ?? operator.toLowerCase();
  return call(name, [{ fieldReferenceValue: formatFieldPath(field) }, right]);
}

/** An expression in which a string is a filter, as `--where` takes it. */
export function readCondition(json: ExactJson, scope: PipelineScope): Value {
  return typeof json === "string" ? conditionOf(parseWhere(json), scope) : readExpression(json, scope);
}

/** An expression in which a string is a field. */
export function readSubject(json: ExactJson, scope: PipelineScope): Value {
  return typeof json === "string" ? readField(json) : readExpression(json, scope);
}

function readArgument(name: string, json: ExactJson, index: number, scope: PipelineScope): Value {
  if (OF_CONDITIONS.test(name) || (name === "conditional" && index === 0)) return readCondition(json, scope);
  if (index === 0 && !OF_CONSTANTS.test(name)) return readSubject(json, scope);
  if (OF_NUMBERS.test(name) && typeof json === "string") {
    throw usageError(
      `${JSON.stringify(json)} is text here, as only a first argument names a field`,
      `Write it as ${JSON.stringify({ field: json })}.`,
    );
  }
  if (OF_LISTS.test(name) && Array.isArray(json))
    return { arrayValue: { values: json.map((item) => readExpression(item, scope)) } };
  return OF_VECTORS.test(name) ? readVector(json, scope) : readExpression(json, scope);
}

/** The arguments and options of the general form of a stage or a function, each as it is given. */
export function readGeneralForm(json: ExactObject, key: string, scope: PipelineScope) {
  const stray = [...json.keys()].find((name) => ![key, "args", "options"].includes(name));
  if (stray !== undefined)
    throw usageError(
      `unknown key ${JSON.stringify(stray)}`,
      `Write it like {"${key}":"name","args":[…],"options":{…}}.`,
    );
  return {
    name: expectText(json.get(key), "a name"),
    args: listOf(json.get("args")).map((item) => readExpression(item, scope)),
    options: readOptions(json.get("options"), scope),
  };
}

export function readOptions(json: ExactJson | undefined, scope: PipelineScope): Fields | undefined {
  if (json === undefined) return undefined;
  return readMembers(expectObject(json, '"options":{"name":"value"}'), (item) => readExpression(item, scope));
}

function readNamed(key: string, content: ExactJson, scope: PipelineScope): Value {
  if (key === "field") return readField(content);
  if (key === "value") return readValue(content, scope);
  if (key === "variable") return { variableReferenceValue: expectText(content, "a variable's name") };
  if (key === "path") return pathValue(parsePath(expectText(content, "a path")));
  if (key === "filter") return readCondition(content, scope);
  if (key === "pipeline") return scope.pipeline(content);
  if (key === "fields" || (key === "map" && content instanceof Map)) {
    const members = expectObject(content, '{"fields":{"name":{"field":"a"}}}');
    const fields = readMembers(members, (item) => readExpression(item, scope));
    if (key === "fields") return { mapValue: { fields } };
    return call(
      "map",
      Object.entries(fields).flatMap(([name, value]) => [{ stringValue: name }, value]),
    );
  }
  if (!/^[a-z]\w*$/i.test(key)) throw usageError("this is not the name of a function", EXPRESSION_HINT);
  const name = ALIASES.get(key) ?? serverName(key);
  const none = content instanceof Map && content.size === 0;
  return call(
    name,
    (none ? [] : listOf(content)).map((item, index) => readArgument(name, item, index, scope)),
  );
}

/** An expression in which a string is text. */
export function readExpression(json: ExactJson, scope: PipelineScope): Value {
  if (Array.isArray(json))
    return call(
      "array",
      json.map((item) => readExpression(item, scope)),
    );
  if (!(json instanceof Map) || VALUE_TAGS.test(tagOf(json, scope)?.[0] ?? "")) return readValue(json, scope);
  if (json.has("function")) return { functionValue: readGeneralForm(json, "function", scope) };
  const [entry] = json;
  if (!entry || json.size > 1)
    throw usageError(`an expression has one key, and this has ${json.size}`, EXPRESSION_HINT);
  return within(entry[0], () => readNamed(...entry, scope));
}
