import { QuiverError } from "../../../base/error.ts";
import { stoppedError } from "../../client/finish-reasons.ts";
import { cutOffError } from "../../client/sse.ts";
import { type ModelTransport, unreadableReply } from "../../client/transport.ts";
import { withExtraBody } from "../../shared/extra-body.ts";
import { endingError, type Interaction } from "../../shared/interactions/interaction.ts";
import { answerOf, type InteractionEvent, replayable, type Step } from "../../shared/interactions/steps.ts";
import { interactionContent } from "../../shared/parts.ts";
import type { Call, ReplyEvent } from "../events.ts";
import type { Part, RequestSettings } from "../request.ts";
import {
  type ApiAdapter,
  countsAsTurn,
  type InteractionsHistory,
  leavesToken,
  type Reply,
  stopAt,
} from "./api-adapter.ts";
import { InteractionReader } from "./interaction-reader.ts";
import { interactionRequest } from "./interactions-request.ts";

/** A stored interaction repeats its input among its steps. */
export function modelSteps(steps: readonly Step[] = []): Step[] {
  return steps.filter(({ type }) => !/^(user_input|function_result)$/.test(type));
}

export function callsIn(steps: readonly Step[] = []): Call[] {
  return steps.flatMap((step) =>
    step.type === "function_call" ? { id: step.id, name: step.name, arguments: step.arguments ?? {} } : [],
  );
}

function readingError({
  ending,
  assembler: { steps, malformedCall },
}: InteractionReader): QuiverError | undefined {
  if (!ending) return cutOffError();
  if (!ending.status) return unreadableReply("the interaction has no status");
  const error = endingError({ ...ending, steps });
  return error ?? (malformedCall ? stoppedError("MALFORMED_FUNCTION_CALL", malformedCall) : undefined);
}

export class InteractionsAdapter implements ApiAdapter {
  readonly history: InteractionsHistory;

  constructor(history: InteractionsHistory) {
    this.history = history;
  }

  say(parts: Part[]): void {
    this.history.steps.push(...replayable(this.history.cut?.steps));
    this.history.cut = undefined;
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

  body(model: string, settings: RequestSettings, stream: boolean): object {
    return withExtraBody(interactionRequest(model, this.history, settings, stream), settings.extraBody);
  }

  async *ask(transport: ModelTransport, settings: RequestSettings, stream: boolean, reply: Reply) {
    const request = { path: "interactions", body: this.body(transport.model, settings, stream) };
    if (!stream) return yield* this.take(await transport.json<Interaction>(request), reply);
    const reader = new InteractionReader();
    let broken: QuiverError | undefined;
    try {
      for await (const event of transport.events<InteractionEvent>(request)) {
        yield* reader.event(event);
        reply.id = reader.id;
        if (event.event_type === "interaction.completed") break;
      }
    } catch (error) {
      if (!(error instanceof QuiverError)) throw error;
      broken = error;
    }
    yield* reader.rest();
    this.conclude(reader, reply, broken ?? readingError(reader));
  }

  /** Takes an interaction that has ended as the reply to the conversation. */
  async *take(interaction: Interaction, reply: Reply): AsyncGenerator<ReplyEvent> {
    const reader = new InteractionReader();
    yield* reader.whole(interaction);
    this.conclude(reader, reply, readingError(reader));
  }

  private conclude(reader: InteractionReader, reply: Reply, error: QuiverError | undefined): void {
    const { history } = this;
    const { checkpoint, assembler } = reader;
    const { token: sent, steps: earlier = [] } = history.cut ?? {};
    const id = history.store ? reader.id || undefined : undefined;
    const noteCut = () => {
      if (id) history.cutIds = [...(history.cutIds ?? []), id];
    };
    reply.id = reader.id;
    reply.citations = answerOf(assembler.steps).citations;
    if (error && checkpoint && leavesToken(error)) {
      noteCut();
      history.cut = { token: checkpoint.token, id, steps: [...earlier, ...modelSteps(checkpoint.output)] };
      stopAt(reply, checkpoint, error, sent);
      return;
    }
    const steps = [...earlier, ...modelSteps(assembler.steps)];
    const calls = callsIn(steps);
    reply.kept = countsAsTurn(error, answerOf(steps).text, calls.length);
    if (reply.kept) {
      history.cut = undefined;
      if (error) noteCut();
      if (id && !error) {
        history.ids.push(id);
        history.steps = [];
      } else history.steps.push(...(error ? replayable(steps) : steps));
    }
    if (error) throw error;
    reply.calls = calls;
  }
}
