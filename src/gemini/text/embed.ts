import type { ContentEmbedding } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { type ModelTransport, unreadableReply } from "../client/transport.ts";
import { estimateTokens } from "../client/usage.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import { userContent } from "./adapters/generate-request.ts";
import type { Part } from "./request.ts";

export interface EmbedOptions {
  model: string;
  dimensions?: number | undefined;
  /** Such as `retrieval-query`. */
  task?: string | undefined;
  title?: string | undefined;
}

/** The most that batchEmbedContents takes. */
const BATCH_INPUTS = 100;

type Embeddings = (ContentEmbedding | undefined)[];

/** Each input is a request of its own: given as parts of one content, they would share one vector. */
async function embeddingsOf(
  transport: ModelTransport,
  inputs: Part[],
  options: EmbedOptions,
): Promise<Embeddings> {
  const taskType = options.task?.toUpperCase().replaceAll("-", "_");
  const config = { taskType, title: options.title, outputDimensionality: options.dimensions };
  const contents = inputs.map((input) => ({ parts: userContent([input]).parts }));
  const post = <T>(method: string, body: object) =>
    transport.json<T>({ path: `${transport.modelName}:${method}`, body });
  if (transport.backend.kind === "gemini") {
    const requests = contents.map((content) => ({ model: transport.modelName, content, ...config }));
    return (await post<{ embeddings?: Embeddings }>("batchEmbedContents", { requests })).embeddings ?? [];
  }
  const [content] = contents;
  if (/gemini|maas/.test(transport.model)) {
    const body = { content, embedContentConfig: unlessEmpty(config) };
    return [(await post<{ embedding?: ContentEmbedding }>("embedContent", body)).embedding];
  }
  const { predictions = [] } = await post<{ predictions?: { embeddings?: ContentEmbedding }[] }>("predict", {
    instances: [{ content: content?.parts?.[0]?.text, task_type: taskType, title: options.title }],
    parameters: unlessEmpty({ outputDimensionality: options.dimensions }),
  });
  return predictions.map(({ embeddings }) => embeddings);
}

/** One vector for each input, in order. A failure after the first is partial, and says how many are done. */
export async function* embed(
  runtime: Runtime,
  gemini: Gemini,
  inputs: readonly Part[],
  options: EmbedOptions,
): AsyncGenerator<number[]> {
  const size = gemini.backend.kind === "gemini" ? BATCH_INPUTS : 1;
  for (let done = 0; done < inputs.length; done += size) {
    const batch = inputs.slice(done, done + size);
    runtime.progress("embedding", { done, total: inputs.length });
    try {
      yield* await gemini.call({ model: options.model, tokens: estimateTokens(batch) }, async (transport) => {
        const vectors = (await embeddingsOf(transport, batch, options)).flatMap((each) =>
          each?.values ? [each.values] : [],
        );
        if (vectors.length !== batch.length) throw unreadableReply("not one vector for each input");
        return vectors;
      });
    } catch (error) {
      if (done === 0 || !(error instanceof QuiverError)) throw error;
      const hint = `The first ${done} of ${inputs.length} inputs have their vectors, so send only the rest. ${error.hint}`;
      throw error.with({ exit: Exit.partial, hint, retryable: false, fields: { ...error.fields, done } });
    }
  }
}
