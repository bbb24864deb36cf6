import { usageError } from "../../base/error.ts";
import { isRecord, parseExactJson, printableJson } from "../../base/json/json.ts";

/** Fields of a request that no flag sets, as Google spells them. */
export type ExtraBody = Record<string, unknown>;

/** How a reply is read, limited, priced or found again depends on these. */
const OURS =
  /^(model|agent|input|contents|stream|store|background|previous_?interaction_?id|continuation_?token)$/i;
const HINT = 'Write the fields as the API spells them, like {"generation_config":{"new_field":1}}.';

export function parseExtraBody(text: string): ExtraBody {
  const json = /^\s*\{/.test(text) ? printableJson(parseExactJson(text)) : undefined;
  if (!isRecord(json)) throw usageError("expected a JSON object", HINT);
  const taken = Object.keys(json).find((name) => OURS.test(name));
  if (taken)
    throw usageError(`${taken} is set by the command itself`, "Leave it out, and see --help for its flag.");
  const config = json.generationConfig ?? json.generation_config;
  const count = isRecord(config) ? (config.candidateCount ?? config.candidate_count) : undefined;
  if (Number(JSON.stringify(count)) > 1) {
    throw usageError(
      "every candidate is billed, and only the first is shown",
      "Leave the count out, and ask again for another.",
    );
  }
  return json;
}

/** Objects are merged field by field, `tools` are added to, null removes a field, and any other value wins. */
export function withExtraBody(body: object, extra: ExtraBody | undefined): object {
  if (!extra) return body;
  const fields = new Map<string, unknown>(Object.entries(body));
  for (const [name, value] of Object.entries(extra)) {
    const own = fields.get(name);
    if (value === null) fields.delete(name);
    else if (isRecord(own) && isRecord(value)) fields.set(name, withExtraBody(own, value));
    else fields.set(name, name === "tools" && Array.isArray(own) ? own.concat(value) : value);
  }
  return Object.fromEntries(fields);
}
