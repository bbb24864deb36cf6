import type { Interactions } from "@google/genai";
import { stoppedError } from "../../client/finish-reasons.ts";
import { cutOffError } from "../../client/sse.ts";
import { type ModelTransport, unreadableReply } from "../../client/transport.ts";
import { endingError, type Interaction } from "../../shared/interactions/interaction.ts";
import {
  answerOf,
  type InteractionEvent,
  paragraphBreak,
  type Step,
  StepAssembler,
} from "../../shared/interactions/steps.ts";
import type { Call, ReplyEvent } from "../events.ts";
import type { Part, RequestSettings } from "../request.ts";
import { type ApiAdapter, countsAsTurn, type InteractionsHistory, type Reply } from "./api-adapter.ts";
import { interactionContent, interactionRequest } from "./interactions-request.ts";

type FinalStatus = Pick<Interaction, "status" | "errors">;

const FAILED = /^(failed|cancelled|incomplete|budget_exceeded)$/;

function textIn(content: string | readonly Interactions.Content[] = []): string {
  if (typeof content === "string") return content;
  return content.map((item) => (item.type === "text" ? item.text : "")).join("");
}

function* mediaIn(content: string | readonly Interactions.Content[] = []): Generator<ReplyEvent> {
  for (const item of typeof content === "string" ? [] : content) {
    if (item.type !== "text" && item.data)
      yield { type: "medium", mimeType: item.mime_type, data: item.data };
  }
}

/** What a finished step shows, other than its text and thoughts, which are shown as they come. */
function* eventsOf(step: Step | undefined): Generator<ReplyEvent> {
  if (step?.type === "model_output") yield* mediaIn(step.content);
  else if (step?.type === "google_search_call")
    yield { type: "search", queries: step.arguments?.queries ?? [] };
  else if (step?.type === "url_context_result") {
    for (const { url, status } of step.result ?? []) yield { type: "url", url, status };
  } else if (step?.type === "code_execution_call") {
    yield { type: "code", language: step.arguments?.language, code: step.arguments?.code ?? "" };
  } else if (step?.type === "code_execution_result") {
    yield { type: "codeResult", output: textIn(step.result), failed: step.is_error ?? false };
    yield* mediaIn(step.result);
  }
}

/** Reads one interaction, streamed or whole, into events and steps. */
class InteractionReader {
  readonly assembler = new StepAssembler();
  id: string | undefined;
  ending: FinalStatus | undefined;
  /** The end of the text so far, and the step it came from. */
  private written = { tail: "", index: -1 };

  *event(event: InteractionEvent): Generator<ReplyEvent> {
    this.assembler.add(event);
    if (event.event_type === "interaction.created") this.id = event.interaction.id;
    else if (event.event_type === "interaction.completed") yield* this.whole(event.interaction);
    else if (event.event_type === "interaction.status_update") {
      if (FAILED.test(event.status)) this.ending = { status: event.status };
    } else if (event.event_type === "step.stop") yield* eventsOf(this.assembler.at(event.index));
    else if (event.event_type === "step.start") {
      const { step, index } = event;
      if (step.type === "model_output") yield* this.prose(index, textIn(step.content));
      else if (step.type === "thought") yield* this.prose(index, textIn(step.summary));
    } else if (event.event_type === "step.delta") {
      const content = event.delta.type === "thought_summary" ? event.delta.content : event.delta;
      if (content?.type === "text") yield* this.prose(event.index, content.text);
    }
  }

  /** A reply that was not streamed, or the last event of one that was, which may repeat its steps. */
  *whole(interaction: Pick<Interaction, "id" | "status" | "errors" | "steps">): Generator<ReplyEvent> {
    this.id = interaction.id || this.id;
    this.ending = interaction;
    if (this.assembler.steps.length > 0) return;
    for (const [index, step] of (interaction.steps ?? []).entries()) {
      yield* this.event({ event_type: "step.start", index, step });
      yield* eventsOf(step);
    }
  }

  private *prose(index: number, text: string): Generator<ReplyEvent> {
    if (!text) return;
    if (this.assembler.at(index)?.type !== "model_output") {
      yield { type: "thought", text };
      return;
    }
    const gap = index === this.written.index ? "" : paragraphBreak(this.written.tail);
    this.written = { tail: (this.written.tail + gap + text).slice(-2), index };
    yield { type: "text", text: gap + text };
  }
}

export class InteractionsAdapter implements ApiAdapter {
  readonly history: InteractionsHistory;

  constructor(history: InteractionsHistory) {
    this.history = history;
  }

  say(parts: Part[]): void {
    this.history.steps.push({ type: "user_input", content: parts.map(interactionContent) });
  }

  recall(text: string): void {
    this.history.steps.push({ type: "model_output", content: [{ type: "text", text }] });
  }

  answer(calls: Call[]): void {
    for (const { id, name, output = "", error } of calls) {
      const outcome = error === undefined ? { result: output } : { result: error, is_error: true };
      this.history.steps.push({ type: "function_result", call_id: id, name, ...outcome });
    }
  }

  async *ask(transport: ModelTransport, settings: RequestSettings, stream: boolean, reply: Reply) {
    const request = {
      path: "interactions",
      body: interactionRequest(transport.model, this.history, settings, stream),
    };
    const reader = new InteractionReader();
    if (stream) {
      for await (const event of transport.events<InteractionEvent>(request)) {
        yield* reader.event(event);
        reply.id = reader.id;
        if (event.event_type === "interaction.completed") break;
      }
    } else yield* reader.whole(await transport.json<Interaction>(request));
    reply.id = reader.id;
    if (!reader.ending) throw cutOffError();
    if (!reader.ending.status) throw unreadableReply("the interaction has no status");

    const { steps, malformedCall } = reader.assembler;
    const { text, citations } = answerOf(steps);
    const calls = steps.filter((step) => step.type === "function_call");
    reply.citations = citations;
    const error =
      endingError({ ...reader.ending, steps }) ??
      (malformedCall ? stoppedError("MALFORMED_FUNCTION_CALL", malformedCall) : undefined);
    reply.kept = countsAsTurn(error, text, calls.length);
    if (reply.kept) this.keep(reader.id, steps);
    if (error) throw error;
    reply.calls = calls.map(({ id, name, arguments: given }) => ({ id, name, arguments: given ?? {} }));
  }

  private keep(id: string | undefined, steps: Step[]): void {
    if (this.history.store && id) {
      this.history.ids.push(id);
      this.history.steps = [];
    } else
      this.history.steps.push(...steps.filter(({ type }) => !/^(user_input|function_result)$/.test(type)));
  }
}
