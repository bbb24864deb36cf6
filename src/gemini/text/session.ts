import type { Part as WirePart } from "@google/genai";
import * as z from "zod/mini";
import { isRecord } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Citation } from "../shared/interactions/citations.ts";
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

/** The start of a reply whose continuation token is in the history. */
export interface PartialReply {
  text: string;
  citations: Citation[];
  /** The model that the token is for. */
  model: string;
  /** How many it has written and thought, which count against the limit. */
  tokens: number;
  /** The token limit that stopped it, if one did. It then goes on only with a higher one. */
  limit?: number | undefined;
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
  partial?: PartialReply | undefined;
  /** Made only to hold an unfinished turn, and deleted once the model has answered. */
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
        parent: z.optional(z.string()),
        cutIds: z.optional(z.array(z.string())),
        cut: z.optional(
          z.object({
            token: z.string(),
            id: z.optional(z.string()),
            steps: listOf<InteractionsHistory["steps"][number]>(),
          }),
        ),
      }),
      z.object({
        api: z.literal("generate"),
        contents: listOf<GenerateHistory["contents"][number]>(),
        cut: z.optional(z.object({ token: z.string(), parts: listOf<WirePart>() })),
      }),
    ]),
    transcript: listOf<TranscriptTurn>(),
    calls: listOf<Call>(),
    awaitsModel: z.boolean(),
    partial: z.optional(
      z.object({
        text: z.string(),
        citations: listOf<Citation>(),
        model: z.string(),
        tokens: z.number(),
        limit: z.optional(z.number()),
      }),
    ),
    temporary: z.optional(z.boolean()),
  });
}

export function textSessions(runtime: Runtime): Sessions<TextSession> {
  return new Sessions(runtime, { kind: "text", version: 1, schema: sessionSchema() });
}

export function storedIds({ history }: TextSession): string[] {
  return history.api === "interactions" ? [...(history.cutIds ?? []), ...history.ids] : [];
}
