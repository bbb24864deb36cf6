import { type ExactJson, parseExactJson, printableJson } from "../../base/json/json.ts";
import type { KeptRow } from "./kept-rows.ts";
import type { RowResult } from "./row-result.ts";

function member(json: ExactJson | undefined, name: string): Map<string, ExactJson> | undefined {
  const value = json instanceof Map ? json.get(name) : undefined;
  return value instanceof Map ? value : undefined;
}

/**
 * A failed row in the form that `submit` takes, with its numbers as they were spelled. It has the schema that
 * it was given, and the token, if there is one, that goes on from the text that is paid for.
 */
export function failedLine(row: KeptRow, result: RowResult, model: string, givenSchema: unknown): string {
  const { error, continuationToken } = result;
  const more = JSON.stringify({ model, error }).slice(1);
  if (givenSchema === undefined && continuationToken === undefined)
    return `${row.line.slice(0, -1)},${more}\n`;
  const json = parseExactJson(row.line);
  const request = member(json, "request");
  const config = member(request, "generationConfig");
  if (continuationToken) request?.set("continuationToken", continuationToken);
  if (givenSchema !== undefined) {
    config?.delete("responseSchema");
    config?.set("responseJsonSchema", parseExactJson(JSON.stringify(givenSchema)));
  }
  return `${JSON.stringify(printableJson(json)).slice(0, -1)},${more}\n`;
}
