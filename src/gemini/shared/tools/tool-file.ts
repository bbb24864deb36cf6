import { dirname } from "node:path";
import * as z from "zod/mini";
import { usageError, within } from "../../../base/error.ts";
import { inputName, MIB, readText } from "../../../base/files/input-file.ts";
import { isRecord, parseJson } from "../../../base/json/json.ts";
import { checkShape } from "../../../base/json/shape.ts";
import { parseDuration } from "../../../base/time.ts";
import type { CommandWord } from "./command-line.ts";
import { JsonSchema } from "./json-schema.ts";

export interface Tool {
  name: string;
  description: string;
  parameters: JsonSchema;
  /** Left out by a tool whose calls the caller answers. */
  command: { program: string; words: CommandWord[] } | undefined;
  timeoutMs: number | undefined;
}

/** What a model is told of a tool. `parameters` is a JSON Schema. */
export interface ToolDeclaration {
  name: string;
  description: string;
  parameters: Record<string, unknown>;
}

export interface ToolFile {
  tools: Tool[];
  /** Where a program with a relative path is looked for first. */
  folder: string;
}

const HINT =
  'A tools file looks like {"version":1,"tools":[{"name":"now","description":"The time","parameters":{"type":"object"},"command":["date"]}]}.';

const Word = z.union([z.string(), z.strictObject({ argument: z.string(), flag: z.optional(z.string()) })]);

const Entry = z.strictObject({
  name: z
    .string()
    .check(
      z.regex(/^[a-z_][\w.:-]{0,63}$/i, "expected up to 64 letters, digits and _.:- with no digit first"),
    ),
  description: z.string(),
  parameters: z.optional(z.unknown()),
  command: z.optional(z.tuple([z.string()], Word, "expected an array of words, since no shell splits it")),
  timeout: z.optional(z.union([z.string(), z.number()])),
});

const Versioned = z.strictObject({
  version: z.optional(z.literal(1, "this release reads only version 1")),
  tools: z.array(z.unknown()),
});

function readTool(json: unknown): Tool {
  const { name, description, command, timeout, ...entry } = checkShape(Entry, json, HINT);
  const schema = entry.parameters ?? { type: "object", properties: {} };
  const parameters = within("parameters", () => new JsonSchema(schema));
  const { properties } = parameters.json;
  const [program, ...words] = command ?? [];
  for (const word of words) {
    if (typeof word === "string" || (isRecord(properties) && word.argument in properties)) continue;
    throw usageError(`command: ${JSON.stringify(word.argument)} is not one of its parameters`, HINT);
  }
  return {
    name,
    description,
    parameters,
    command: program === undefined ? undefined : { program, words },
    timeoutMs: timeout === undefined ? undefined : within("timeout", () => parseDuration(String(timeout))),
  };
}

function readTools(json: unknown): Tool[] {
  const entries =
    isRecord(json) && !("name" in json) ? checkShape(Versioned, json, HINT).tools : [json].flat();
  const tools = entries.map((entry, index) => within(`tool ${index + 1}`, () => readTool(entry)));
  if (tools.length === 0) throw usageError("it holds no tools", HINT);
  const repeated = tools.find(({ name }, index) => tools.findIndex((tool) => tool.name === name) < index);
  if (repeated) throw usageError(`two tools are named ${repeated.name}`, "Give each tool its own name.");
  return tools;
}

/** Reads `{"version":1,"tools":[…]}`, a bare array, or one tool. `source` is a path, `@path`, `-` or JSON. */
export function readToolFile(source: string): ToolFile {
  if (/^\s*(\{|\[\s*[{\]])/.test(source)) {
    return { tools: within("--tools", () => readTools(parseJson(source))), folder: "." };
  }
  const path = source.replace(/^@/, "");
  const text = readText(path, 4 * MIB);
  return { tools: within(inputName(path), () => readTools(parseJson(text))), folder: dirname(path) };
}

export function declarationsOf(tools: readonly Tool[]): ToolDeclaration[] {
  return tools.map(({ name, description, parameters }) => ({
    name,
    description,
    parameters: parameters.json,
  }));
}
