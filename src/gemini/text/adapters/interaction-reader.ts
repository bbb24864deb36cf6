import type { Interactions } from "@google/genai";
import type { Interaction } from "../../shared/interactions/interaction.ts";
import {
  answerOf,
  type InteractionEvent,
  paragraphBreak,
  type Step,
  StepAssembler,
} from "../../shared/interactions/steps.ts";
import type { ReplyEvent } from "../events.ts";
import type { Checkpoint } from "./api-adapter.ts";

type FinalStatus = Pick<Interaction, "status" | "errors">;

const FAILED = /^(failed|cancelled|incomplete|requires_continuation|budget_exceeded)$/;

function textIn(content: string | readonly Interactions.Content[] = []): string {
  if (typeof content === "string") return content;
  return content.map((item) => (item.type === "text" ? item.text : "")).join("");
}

function* mediaIn(content: string | readonly Interactions.Content[] = []): Generator<ReplyEvent> {
  for (const item of typeof content === "string" ? [] : content) {
    if (item.type === "text" || !(item.data || item.uri)) continue;
    const { data, uri, mime_type: mimeType } = item;
    const format = item.type === "audio" ? { sampleRate: item.sample_rate, channels: item.channels } : {};
    yield { type: "medium", mimeType, data, uri, ...format };
  }
}

/** What a finished step shows, other than its text and thoughts, which are shown as they come. */
function* eventsOf(step: Step | undefined): Generator<ReplyEvent> {
  if (step?.type === "model_output") yield* mediaIn(step.content);
  else if (step?.type === "google_search_call")
    yield { type: "search", queries: step.arguments?.queries ?? [] };
  else if (step?.type === "google_maps_call") yield { type: "maps", queries: step.arguments?.queries ?? [] };
  else if (step?.type === "mcp_server_tool_call")
    yield { type: "mcpCall", server: step.server_name, name: step.name, arguments: step.arguments };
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
export class InteractionReader {
  readonly assembler = new StepAssembler();
  id: string | undefined;
  ending: FinalStatus | undefined;
  checkpoint: Checkpoint<Step[]> | undefined;
  private readonly stopped = new Set<number>();
  /** The end of the text so far, and the step it came from. */
  private written = { tail: "", index: -1 };

  *event(event: InteractionEvent): Generator<ReplyEvent> {
    this.assembler.add(event);
    if (this.checkpoint && /^step\.(start|delta)$/.test(event.event_type)) this.checkpoint.overtaken = true;
    if (event.event_type === "interaction.created") this.id = event.interaction.id;
    else if (event.event_type === "interaction.completed") yield* this.whole(event.interaction);
    else if (event.event_type === "interaction.status_update") {
      if (FAILED.test(event.status)) this.ending = { status: event.status };
      this.mark(event.continuation_token);
    } else if (event.event_type === "step.stop") yield* this.stop(event.index);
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
  *whole(
    interaction: Pick<Interaction, "id" | "status" | "errors" | "steps" | "continuation_token">,
  ): Generator<ReplyEvent> {
    this.id = interaction.id || this.id;
    this.ending = interaction;
    const unseen = this.assembler.steps.length > 0 ? [] : (interaction.steps ?? []);
    for (const [index, step] of unseen.entries()) {
      yield* this.event({ event_type: "step.start", index, step });
      yield* this.stop(index);
    }
    // The last event has the last word on whether there is a token.
    this.checkpoint = undefined;
    this.mark(interaction.continuation_token);
  }

  /** What the steps that never stopped hold, such as the sound of a stream that broke. */
  *rest(): Generator<ReplyEvent> {
    for (const index of this.assembler.indexes) yield* this.stop(index);
  }

  private *stop(index: number): Generator<ReplyEvent> {
    if (this.stopped.has(index)) return;
    this.stopped.add(index);
    yield* eventsOf(this.assembler.at(index));
  }

  private mark(token: string | undefined): void {
    if (!token) return;
    const { steps, malformedCall } = this.assembler;
    const output = structuredClone(
      steps.filter((step) => step.type !== "function_call" || step.name !== malformedCall),
    );
    this.checkpoint = { token, output, text: answerOf(output).text, overtaken: false };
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
