import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { GeminiError } from "../client/errors.ts";
import { stoppedError } from "../client/finish-reasons.ts";
import type { Gemini } from "../client/gemini.ts";
import type { Expected } from "../client/pricing/bill.ts";
import type { ModelTransport } from "../client/transport.ts";
import { estimateTokens, type Usage, usageOf } from "../client/usage.ts";
import { endFallback, MOST_SEGMENTS } from "../shared/continuation.ts";
import { paragraphBreak } from "../shared/interactions/steps.ts";
import type { Toolbox } from "../shared/tools/toolbox.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import { newReply, type Reply } from "./adapters/api-adapter.ts";
import { InteractionsAdapter } from "./adapters/interactions-adapter.ts";
import type { AnswerBuilder } from "./answer-builder.ts";
import type { BackgroundReplies } from "./background.ts";
import type { Chat } from "./chat.ts";
import type { AskEvent, ReplyEvent } from "./events.ts";
import { explainExpiry } from "./expiry.ts";
import { countedInput } from "./media-estimate.ts";
import { ReplyMedia } from "./reply-media.ts";
import type { Question, RequestSettings } from "./request.ts";

export interface TurnOptions {
  /** Left out to finish the session's last turn. */
  question: Question | undefined;
  toolbox: Toolbox | undefined;
  stream: boolean;
  /** Makes each request a job. */
  background?: BackgroundReplies | undefined;
  /** The command that goes on with the session of that name. */
  resumeCommand(session: string): string;
}

function emptyReply(): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "EMPTY_REPLY",
    message: "the model answered with nothing",
    hint: "Run it again, or reword the prompt.",
  });
}

/** The model's side of a turn: each reply, through as many requests as it takes, into the answer and the session. */
export class ModelTurn {
  /** After a fallback, the model that answered takes the rest of the turn. */
  model: string;
  /** The question, until the transcript has it. */
  unrecorded: Question | undefined;
  readonly media: ReplyMedia;
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly chat: Chat;
  private readonly answer: AnswerBuilder;
  private readonly options: TurnOptions;
  /** The schemas as Google takes them. The session keeps them whole, to check against. */
  private relaxed: Pick<RequestSettings, "schema" | "functions"> | undefined;
  /** Of the question's files, which every request of the turn is charged for. */
  private counted: Promise<Expected | undefined> | undefined;

  constructor(runtime: Runtime, gemini: Gemini, chat: Chat, answer: AnswerBuilder, options: TurnOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.chat = chat;
    this.answer = answer;
    this.options = options;
    this.model = chat.state.partial?.model ?? chat.state.model;
    this.unrecorded = options.question;
    this.media = new ReplyMedia(runtime, options.background !== undefined);
  }

  /** One whole reply. Where the session holds the start of one, that comes first. */
  async *reply(): AsyncGenerator<AskEvent> {
    const { answer, chat } = this;
    const mustAnswer = this.unrecorded !== undefined || chat.state.partial !== undefined;
    const earlier = answer.beginReply(chat.state.partial);
    if (earlier && !this.runtime.dryRun) yield earlier;
    try {
      for (let segments = 1; ; segments++) {
        const stop = yield* this.segment(mustAnswer);
        if (!stop) break;
        await this.beforeNextSegment(stop, segments);
      }
    } catch (error) {
      yield* answer.enterMedia(this.media.save());
      throw error;
    }
    yield* answer.enterMedia(this.media.save());
  }

  private async beforeNextSegment(stop: QuiverError, segments: number): Promise<void> {
    const { partial, settings } = this.chat.state;
    if (partial && partial.tokens >= (settings.maxTokens ?? Number.POSITIVE_INFINITY)) {
      partial.limit = partial.tokens;
      throw stoppedError("MAX_TOKENS");
    }
    if (segments === MOST_SEGMENTS) throw stop;
    if (segments > 1) return;
    // A segment may take many minutes, which is long enough to be killed in.
    const name = await this.chat.suspend().catch(() => undefined);
    const resume = name && ` If this run is killed, go on with: ${this.options.resumeCommand(name)}`;
    this.runtime.notice(`The reply is long, and goes on in further requests.${resume ?? ""}`);
  }

  /** One request. Returns why it stopped, where the reply can go on at once. */
  private async *segment(mustAnswer: boolean): AsyncGenerator<AskEvent, QuiverError | undefined> {
    const { answer, chat } = this;
    if (chat.state.partial) endFallback(this.gemini);
    const reply = newReply();
    const used: { usage?: Usage | undefined } = {};
    try {
      for await (const event of this.remedied(reply, used)) yield* answer.show(event, this.media);
      const silent = !reply.stop && !answer.hasOutput && reply.calls.length === 0;
      if (mustAnswer && silent && !this.media.isPending && !this.media.failure) {
        reply.kept &&= this.unrecorded === undefined;
        throw emptyReply();
      }
    } catch (error) {
      reply.atLimit = error instanceof QuiverError && error.code === "MAX_TOKENS";
      throw error;
    } finally {
      const before = answer.endSegment(reply, used.usage);
      if (reply.kept) this.record(reply, before, used.usage);
    }
    return reply.stop;
  }

  /** A request that Google refuses costs nothing, so it is sent again where we can remove the cause. */
  private async *remedied(reply: Reply, used: { usage?: Usage | undefined }): AsyncGenerator<ReplyEvent> {
    for (;;) {
      let begun = false;
      try {
        for await (const event of this.request(reply, used)) {
          begun = true;
          yield event;
        }
        return;
      } catch (error) {
        const refused = error instanceof GeminiError && error.code === "INVALID_ARGUMENT";
        if (begun || !refused || used.usage || !(await this.remedy(error))) throw error;
      }
    }
  }

  private async remedy({ message }: GeminiError): Promise<boolean> {
    if (/incomplete|continuation|previous/i.test(message) && (await this.chat.stepBack(this.gemini)))
      return true;
    const { relaxBounds } = await import("./schema-bounds.ts");
    const relaxed = relaxBounds(this.settings, this.options.toolbox, message);
    if (!relaxed) return false;
    this.relaxed = { schema: relaxed.settings.schema, functions: relaxed.settings.functions };
    const names = relaxed.keywords.join(", ");
    this.runtime.notice(
      `Google refused the request, so it is sent with ${names} in words. They are still checked here.`,
    );
    return true;
  }

  private get settings(): RequestSettings {
    return { ...this.chat.state.settings, ...this.relaxed };
  }

  private async *request(reply: Reply, used: { usage?: Usage | undefined }): AsyncGenerator<ReplyEvent> {
    const { state, adapter, name } = this.chat;
    const { stream, background, question } = this.options;
    const { model, settings } = this;
    const tokens = estimateTokens([state.history, settings]);
    this.counted ??= countedInput(this.runtime, this.gemini, model, question?.parts);
    const expect = await this.counted;
    if (background && adapter instanceof InteractionsAdapter) {
      // Once the session has the question, the same command would ask it a second time.
      const resume = name === undefined || this.unrecorded ? undefined : this.options.resumeCommand(name);
      const body = adapter.body(model, settings, false);
      const job = await background
        .ask({ model, body, tokens, expect, prompt: question?.prompt ?? "", resume })
        .catch((error: unknown) => {
          throw explainExpiry(error, state, name);
        });
      used.usage = usageOf(job);
      return yield* adapter.take(job, reply);
    }
    let last: ModelTransport | undefined;
    try {
      yield* this.gemini.stream({ model, tokens, expect }, async function* (transport) {
        last = transport;
        try {
          yield* adapter.ask(transport, settings, stream, reply);
        } catch (error) {
          throw explainExpiry(error, state, name);
        }
      });
    } finally {
      this.model = last?.model ?? model;
      used.usage = last?.usage;
    }
  }

  /** Enters a segment that the adapter has kept. `before` is the text of the reply's earlier segments. */
  private record({ calls, resumable, atLimit }: Reply, before: string, usage: Usage | undefined): void {
    const { state } = this.chat;
    if (this.unrecorded) {
      const { prompt, fileNames } = this.unrecorded;
      state.transcript.push({ prompt, files: unlessEmpty(fileNames), answer: "", model: this.model });
      this.unrecorded = undefined;
    }
    const text = resumable?.text ?? this.answer.replyText.slice(before.length);
    const turn = state.transcript.at(-1);
    if (turn && text) turn.answer += (before ? "" : paragraphBreak(turn.answer)) + text;
    const tokens = (state.partial?.tokens ?? 0) + (usage?.output ?? 0) + (usage?.thought ?? 0);
    const citations = this.answer.replyCitations;
    const limit = atLimit ? (state.settings.maxTokens ?? tokens) : undefined;
    state.partial = resumable && { text: before + text, citations, model: this.model, tokens, limit };
    state.calls = calls;
    state.awaitsModel = false;
    this.chat.save();
  }
}
