import type { Content } from "@google/genai";
import type { QuiverError } from "../../../base/error.ts";
import type { ModelTransport } from "../../client/transport.ts";
import type { Citation } from "../../shared/interactions/citations.ts";
import type { Step } from "../../shared/interactions/steps.ts";
import type { Call, ReplyEvent } from "../events.ts";
import type { Part, RequestSettings } from "../request.ts";

export interface InteractionsHistory {
  api: "interactions";
  /** Whether Google keeps the history. If not, all of it is in `steps`. */
  store: boolean;
  /** The stored interactions, oldest first. */
  ids: string[];
  /** What the last of them does not hold. */
  steps: Step[];
}

export interface GenerateHistory {
  api: "generate";
  contents: Content[];
}

export type History = InteractionsHistory | GenerateHistory;

/** What one request brought back besides its events. It fills as they pass, so a failure keeps some of it. */
export interface Reply {
  id?: string | undefined;
  /** With offsets into this reply's text. */
  citations: Citation[];
  calls: Call[];
  /** Whether it is now part of the conversation. */
  kept: boolean;
}

/** A conversation in one API's terms. */
export interface ApiAdapter {
  readonly history: History;
  say(parts: Part[]): void;
  /** Adds an answer that the model gave elsewhere. */
  recall(text: string): void;
  answer(calls: Call[]): void;
  /** Sends the conversation, and adds the model's turn to it unless that broke off or was blocked. */
  ask(
    transport: ModelTransport,
    settings: RequestSettings,
    stream: boolean,
    reply: Reply,
  ): AsyncGenerator<ReplyEvent>;
}

/** A reply that only ran out of tokens is a turn like any other, so that "go on" can follow it. */
export function countsAsTurn(error: QuiverError | undefined, text: string, calls: number): boolean {
  return !error || (/^(MAX_TOKENS|CONTINUATION)$/.test(error.code) && text !== "" && calls === 0);
}
