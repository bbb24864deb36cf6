import type { ContentEmbedding } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { type ModelTransport, unreadableReply } from "../client/transport.ts";
import { estimateTokens } from "../client/usage.ts";
import { type ExtraBody, withExtraBody } from "../shared/extra-body.ts";
import { afterReply } from "../shared/paid-output.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import { userContent } from "./adapters/generate-request.ts";
import { checkedPurpose, type Purpose, readsPrefixes, withPrefix } from "./embedding-task.ts";
import type { Part } from "./request.ts";

export interface EmbedOptions extends Purpose {
  model: string;
  dimensions?: number | undefined;
  /** For each input's own request. */
  extraBody?: ExtraBody | undefined;
}

export interface Embedding {
  values: number[];
  /** The vector stands for only the start of its input. */
  truncated: true | undefined;
}

/** The most that batchEmbedContents takes. */
const BATCH_INPUTS = 100;
const NAMED_WHEN_CUT = 20;

type Embeddings = (ContentEmbedding | undefined)[];

/** Text past this many tokens is dropped without an error. */
const tokenLimit = (model: string) => (readsPrefixes(model) ? 8192 : 2048);

/** No token is shorter than a byte. */
const mayBeCut = (input: Part, model: string) =>
  "text" in input && Buffer.byteLength(input.text) > tokenLimit(model);

/** Each input is a request of its own: given as parts of one content, they would share one vector. */
async function embeddingsOf(
  transport: ModelTransport,
  inputs: Part[],
  options: EmbedOptions,
): Promise<Embeddings> {
  const { title, dimensions, extraBody } = options;
  const taskType = options.task?.toUpperCase().replaceAll("-", "_");
  const config = { taskType, title, outputDimensionality: dimensions };
  const contents = inputs.map((input) => ({ parts: userContent([input]).parts }));
  const post = <T>(method: string, body: object) =>
    transport.json<T>({ path: `${transport.modelName}:${method}`, body });
  if (transport.backend.kind === "gemini") {
    const requests = contents.map((content) =>
      withExtraBody({ model: transport.modelName, content, ...config }, extraBody),
    );
    return (await post<{ embeddings?: Embeddings }>("batchEmbedContents", { requests })).embeddings ?? [];
  }
  const [content] = contents;
  if (/gemini|maas/.test(transport.model)) {
    const body = withExtraBody({ content, embedContentConfig: unlessEmpty(config) }, extraBody);
    const { embedding, truncated } = await post<{ embedding?: ContentEmbedding; truncated?: boolean }>(
      "embedContent",
      body,
    );
    return [{ statistics: { truncated }, ...embedding }];
  }
  const body = {
    instances: [{ content: content?.parts?.[0]?.text, task_type: taskType, title }],
    parameters: unlessEmpty({ outputDimensionality: dimensions }),
  };
  const { predictions = [] } = await post<{ predictions?: { embeddings?: ContentEmbedding }[] }>(
    "predict",
    withExtraBody(body, extraBody),
  );
  return predictions.map(({ embeddings }) => embeddings);
}

async function embedBatch(
  transport: ModelTransport,
  batch: Part[],
  options: EmbedOptions,
): Promise<Embedding[]> {
  const embeddings = await embeddingsOf(transport, batch, options);
  // The Gemini API tells only the tokens of a whole request, as they were before any cut.
  const tokens = transport.usage?.input ?? estimateTokens(batch);
  const isLong = batch.every((input) => mayBeCut(input, options.model)) && tokens > tokenLimit(options.model);
  const vectors = embeddings.flatMap((each): Embedding[] => {
    const truncated = (each?.statistics?.truncated ?? isLong) || undefined;
    return each?.values ? [{ values: each.values, truncated }] : [];
  });
  if (vectors.length !== batch.length) throw unreadableReply("not one vector for each input");
  return vectors;
}

/** The inputs of the next request. One that may be too long goes alone, so that its count is its own. */
function nextBatch(inputs: readonly Part[], start: number, size: number, model: string): Part[] {
  const batch = inputs.slice(start, start + size);
  const long = batch.findIndex((input) => mayBeCut(input, model));
  return long < 0 ? batch : batch.slice(0, Math.max(1, long));
}

function cutNotice(numbers: number[], model: string): string {
  const more = numbers.length > NAMED_WHEN_CUT ? ` and ${numbers.length - NAMED_WHEN_CUT} more` : "";
  const named = `${numbers.length > 1 ? "Inputs" : "Input"} ${numbers.slice(0, NAMED_WHEN_CUT).join(", ")}${more}`;
  return `${named}: truncated. The text was cut at ${tokenLimit(model)} tokens, and its vector stands for that part alone. Split a long text to embed all of it.`;
}

/** One vector for each input, in order. A failure after the first is partial, and says how many are done. */
export async function* embed(
  runtime: Runtime,
  gemini: Gemini,
  given: readonly Part[],
  options: EmbedOptions,
): AsyncGenerator<Embedding> {
  const { model, dimensions, extraBody } = options;
  const purpose = checkedPurpose(options);
  const prefixed = readsPrefixes(model);
  const inputs = prefixed ? given.map((input) => withPrefix(input, purpose)) : given;
  if (prefixed && purpose.task && given.some((input) => !("text" in input))) {
    runtime.notice(`On ${model}, --task and --title apply to text and not to media.`);
  }
  const request = { model, dimensions, extraBody, ...(!prefixed && purpose) };
  const size = gemini.backend.kind === "gemini" ? BATCH_INPUTS : 1;
  const cut: number[] = [];
  let done = 0;
  try {
    while (done < inputs.length) {
      const batch = nextBatch(inputs, done, size, model);
      runtime.progress("embedding", { done, total: inputs.length });
      const call = { model, tokens: estimateTokens(batch), expect: { output: {} } };
      for (const vector of await gemini.call(call, (transport) => embedBatch(transport, batch, request))) {
        done++;
        if (vector.truncated) cut.push(done);
        yield vector;
      }
    }
  } catch (error) {
    if (done === 0 || !(error instanceof QuiverError)) throw error;
    const next = `The first ${done} of ${inputs.length} inputs have their vectors, so send only the rest.`;
    throw afterReply(error, next).with({ exit: Exit.partial, fields: { ...error.fields, done } });
  } finally {
    if (cut.length > 0) runtime.notice(cutNotice(cut, model));
  }
}
