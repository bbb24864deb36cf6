import * as z from "zod/mini";
import { isRecord } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Sessions } from "../shared/sessions.ts";
import type { GenerateHistory, History, InteractionsHistory } from "./adapters/api-adapter.ts";
import type { Call } from "./events.ts";
import type { RequestSettings } from "./request.ts";

/** One turn in plain text: for people to read, and to start again from if the history is lost. */
export interface TranscriptTurn {
  prompt: string;
  files?: string[] | undefined;
  answer: string;
  model: string;
}

export interface TextSession {
  model: string;
  /** Those of the last request. */
  settings: RequestSettings;
  history: History;
  transcript: TranscriptTurn[];
  /** The model's last calls, while any of them lacks a result. */
  calls: Call[];
  /** The history ends with results that the model has yet to see. */
  awaitsModel: boolean;
  /** Made only to hold calls, and deleted once the model has answered. */
  temporary?: boolean | undefined;
}

function sessionSchema(): z.ZodMiniType<TextSession> {
  const listOf = <T>() => z.array(z.custom<T>(isRecord));
  return z.object({
    model: z.string(),
    settings: z.custom<RequestSettings>(isRecord),
    history: z.union([
      z.object({
        api: z.literal("interactions"),
        store: z.boolean(),
        ids: z.array(z.string()),
        steps: listOf<InteractionsHistory["steps"][number]>(),
      }),
      z.object({ api: z.literal("generate"), contents: listOf<GenerateHistory["contents"][number]>() }),
    ]),
    transcript: listOf<TranscriptTurn>(),
    calls: listOf<Call>(),
    awaitsModel: z.boolean(),
    temporary: z.optional(z.boolean()),
  });
}

export function textSessions(runtime: Runtime): Sessions<TextSession> {
  return new Sessions(runtime, { kind: "text", version: 1, schema: sessionSchema() });
}

export function storedIds({ history }: TextSession): string[] {
  return history.api === "interactions" ? history.ids : [];
}
