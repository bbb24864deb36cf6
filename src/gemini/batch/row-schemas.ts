import { QuiverError, within } from "../../base/error.ts";
import { isRecord } from "../../base/json/json.ts";
import { JsonSchema } from "../shared/tools/json-schema.ts";
import { responseSchemaOf } from "./response-schema.ts";
import { camelKeys } from "./row-request.ts";

type Json = Record<string, unknown>;

/** A schema as it was given, and as the rows carry it. */
export interface SentSchema {
  given: unknown;
  sent: unknown;
}

/** Where every row has a schema of its own, only this many are held in memory and converted. */
const MOST_SCHEMAS = 1000;

function configOf(request: unknown): Json {
  return isRecord(request) && isRecord(request.generationConfig) ? camelKeys(request.generationConfig) : {};
}

/** Puts the schemas of a job's rows in the form that works in a batch, and remembers what each was. */
export class SchemaEncoder {
  /** Some schema has no such form. */
  hasUnconverted = false;
  private readonly sentFor = new Map<string, Json | undefined>();
  private readonly bySent = new Map<string, SentSchema>();

  get schemas(): SentSchema[] {
    return [...this.bySent.values()];
  }

  /** The request to send. It is the same object where nothing changes. */
  encode(request: Json): Json {
    const { responseJsonSchema, ...config } = configOf(request);
    if (responseJsonSchema === undefined) return request;
    const responseSchema = this.convert(JSON.stringify(responseJsonSchema));
    this.hasUnconverted ||= responseSchema === undefined;
    return responseSchema ? { ...request, generationConfig: { ...config, responseSchema } } : request;
  }

  private convert(text: string): Json | undefined {
    if (this.sentFor.has(text) || this.sentFor.size === MOST_SCHEMAS) return this.sentFor.get(text);
    const given = within("responseJsonSchema", () => new JsonSchema(JSON.parse(text))).json;
    const converted = responseSchemaOf(given);
    // Two schemas that differ only in what is not sent could not be told apart when the results come.
    const sent = converted && !this.bySent.has(JSON.stringify(converted)) ? converted : undefined;
    if (sent) this.bySent.set(JSON.stringify(sent), { given, sent });
    this.sentFor.set(text, sent);
    return sent;
  }
}

/** Checks replies against the schema that each row was given. */
export class SchemaChecker {
  private readonly givenFor: Map<string, unknown>;
  private readonly checked = new Map<string, JsonSchema | undefined>();

  constructor(schemas: readonly SentSchema[]) {
    this.givenFor = new Map(schemas.map(({ given, sent }) => [JSON.stringify(sent), given]));
  }

  /** The JSON Schema that a row's `responseSchema` was made from, if it was. */
  givenSchema(request: unknown): unknown {
    return this.givenFor.get(JSON.stringify(configOf(request).responseSchema));
  }

  /** What is wrong with a row's reply, if its request has a schema. */
  problem(request: unknown, text: string): string | undefined {
    const { responseJsonSchema, responseSchema, responseMimeType } = configOf(request);
    const json = this.givenSchema(request) ?? responseJsonSchema ?? responseSchema;
    if (json === undefined) return undefined;
    // A reply of this type is the bare word.
    return this.schemaFor(json)?.replyProblem(
      responseMimeType === "text/x.enum" ? JSON.stringify(text) : text,
    );
  }

  private schemaFor(json: unknown): JsonSchema | undefined {
    const key = JSON.stringify(json);
    if (this.checked.size === MOST_SCHEMAS) this.checked.clear();
    try {
      if (!this.checked.has(key)) this.checked.set(key, new JsonSchema(json));
    } catch (error) {
      // Google took this schema, and that we cannot read it must not cost its replies.
      if (!(error instanceof QuiverError)) throw error;
      this.checked.set(key, undefined);
    }
    return this.checked.get(key);
  }
}
