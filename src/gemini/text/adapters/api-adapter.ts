import type { Content, Part as WirePart } from "@google/genai";
import { Exit, type QuiverError } from "../../../base/error.ts";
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
  /** The interaction that the first of `ids` goes on from, which belongs to something else. */
  parent?: string | undefined;
  /** Stored interactions that were cut short. No turn can follow one, so they are kept only to be deleted. */
  cutIds?: string[] | undefined;
  /** The reply to `steps` so far, and the token that goes on with it. `id` is the stored interaction that gave it. */
  cut?: { token: string; id?: string | undefined; steps: Step[] } | undefined;
}

export interface GenerateHistory {
  api: "generate";
  contents: Content[];
  /** The reply to `contents` so far, and the token that goes on with it. */
  cut?: { token: string; parts: WirePart[] } | undefined;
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
  /** Set where the history holds a token for the rest: this request's text up to that token. */
  resumable?: { text: string } | undefined;
  /** Why the request ended, where the next one can take up the reply at its very end. */
  stop?: QuiverError | undefined;
  /** It ended at `--max-tokens`, or at the model's own limit. */
  atLimit?: boolean;
}

export function newReply(): Reply {
  return { citations: [], calls: [], kept: false };
}

/** The latest continuation token of a request. A stream also gives them along the way. */
export interface Checkpoint<Output> {
  token: string;
  /** What the request had brought by then. */
  output: Output;
  text: string;
  /** Whether anything came after it, which going on from the token writes anew. */
  overtaken: boolean;
}

/** Whether a failure leaves the reply's last token good. A block or a fault of the model's does not. */
export function leavesToken(error: QuiverError): boolean {
  const broke = error.exit === Exit.later || error.exit === Exit.interrupted;
  return broke || /^(MAX_TOKENS|CONTINUATION|CUT_OFF)$/.test(error.code);
}

/** Ends a request that left a token: quietly where the next can go on unasked, and else with its error. */
export function stopAt(
  reply: Reply,
  { token, text, overtaken }: Checkpoint<unknown>,
  error: QuiverError,
  sent?: string,
): void {
  reply.kept = true;
  reply.resumable = { text };
  const goesOn =
    !overtaken && token !== sent && error.code !== "MAX_TOKENS" && error.exit !== Exit.interrupted;
  if (!goesOn) throw error;
  reply.stop = error;
}

/** A conversation in one API's terms. */
export interface ApiAdapter {
  readonly history: History;
  /** Adds the user's turn. A reply that was cut short stays as far as it got. */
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
