import { DryRun } from "../../base/dry-run.ts";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { parseExactJson, printableJson } from "../../base/json/json.ts";
import { flagWords, shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { backendWords } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import type { JsonSchema } from "../shared/tools/json-schema.ts";
import { AnswerBuilder } from "./answer-builder.ts";
import { type CallPolicy, CallRunner, enterResults, type GivenResult, resultEvent } from "./calls.ts";
import type { Chat } from "./chat.ts";
import { type AskEvent, isAnswered } from "./events.ts";
import { ModelTurn, type TurnOptions } from "./model-turn.ts";

export interface ToolLoopOptions extends CallPolicy, Omit<TurnOptions, "resumeCommand"> {
  results: readonly GivenResult[];
  schema: JsonSchema | undefined;
  /** The flags that say where the answer goes, for a run that finishes this one's reply. */
  outputWords: string[];
}

const GO_ON = "Go on from where you stopped.";
/** Twice a tiny limit would be spent before a word is written. */
const SMALLEST_RAISED_LIMIT = 1024;

/** Google enforces only part of a schema. Numbers keep their spelling in the value that is returned. */
function checkedJson(text: string, schema: JsonSchema): unknown {
  const message = schema.replyProblem(text);
  if (message === undefined) return printableJson(parseExactJson(text));
  const hint =
    "The reply is paid for, and is given as it came: correct it yourself where you can. In later prompts, state that rule in words too.";
  throw new QuiverError({ exit: Exit.failed, code: "SCHEMA_MISMATCH", message, hint });
}

/** One question, through any tool calls, to its answer. */
export class ToolLoop {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly chat: Chat;
  private readonly options: ToolLoopOptions;
  private readonly runner: CallRunner;
  private readonly answer = new AnswerBuilder();
  private readonly turn: ModelTurn;

  constructor(runtime: Runtime, gemini: Gemini, chat: Chat, options: ToolLoopOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.chat = chat;
    this.options = options;
    this.runner = new CallRunner(runtime, options);
    const resumeCommand = (name: string) => this.resumeCommand(name);
    this.turn = new ModelTurn(runtime, gemini, chat, this.answer, { ...options, resumeCommand });
  }

  /** Ends with a `done` event. A turn that fails after it has begun yields that too, and then throws. */
  async *run(): AsyncGenerator<AskEvent> {
    const { answer, chat, turn } = this;
    yield* this.takeUp();
    try {
      const answered = yield* this.callModel();
      if (!answered) await chat.suspend();
      const json = answered ? this.finish() : undefined;
      if (turn.media.failure) throw turn.media.failure;
      yield this.done(answered ? "STOP" : "TOOL_CALLS", json);
    } catch (thrown) {
      if (thrown instanceof DryRun) throw thrown;
      const error = thrown instanceof QuiverError ? await this.withNextStep(thrown) : undefined;
      if (answer.begun) yield this.done(String(error?.fields?.reason ?? error?.code ?? "INTERNAL"));
      // A job that is still running has yet to be fetched, and so have those before it.
      if (error?.fields?.id === undefined) this.options.background?.close();
      throw error ?? thrown;
    }
    this.options.background?.close();
  }

  /** Deals with what the session's last turn left open. */
  private *takeUp(): Generator<AskEvent> {
    const { question, results } = this.options;
    const { state, name } = this.chat;
    const open = state.calls.filter((call) => !isAnswered(call));
    const answered = enterResults(state.calls, results);
    const left = open.filter((call) => !isAnswered(call));
    if (question && left.length > 0) {
      for (const call of left) call.error = "not run: the user went on without it";
      this.runtime.notice(`The model is told that its last calls were not run: ${left.map((c) => c.name)}.`);
    } else if (!question && state.calls.length === 0 && !state.awaitsModel && !state.partial) {
      throw usageError(`session ${name} has no unfinished turn`, "Give a prompt.");
    }
    if (name !== undefined && this.higherLimit !== undefined) {
      throw usageError(
        `the reply in session ${name} has reached its limit, after ${state.partial?.tokens} tokens`,
        `Nothing was sent. Go on with a higher one: ${this.resumeCommand(name)}`,
      );
    }
    this.runner.assertAnswerable(state.calls);
    this.answer.calls.push(...open);
    if (!this.runtime.dryRun) yield* answered.map(resultEvent);
  }

  /** Returns whether the model has answered, as opposed to waiting for results from the caller. */
  private async *callModel(): AsyncGenerator<AskEvent, boolean> {
    const { state, adapter } = this.chat;
    for (let { question } = this.options; ; question = undefined) {
      if (state.calls.length > 0) {
        const [due] = state.calls.filter((call) => !isAnswered(call));
        if (due && this.runtime.dryRun) throw new DryRun({ run: due.name, arguments: due.arguments });
        yield* this.runner.run(state.calls, () => this.chat.save());
        if (!state.calls.every(isAnswered)) return false;
        adapter.answer(state.calls);
        state.calls = [];
        state.awaitsModel = true;
        // Forced to call a tool in every reply, the model could never answer.
        if (!question && state.settings.toolMode === "any") state.settings.toolMode = "auto";
        this.chat.save();
      }
      if (question) adapter.say(question.parts);
      yield* this.turn.reply();
      if (state.calls.length === 0) return true;
      this.answer.calls.push(...state.calls);
      for (const call of state.calls) yield { type: "toolCall", ...call };
    }
  }

  private finish(): unknown {
    this.chat.finish();
    if (!this.answer.text && this.answer.calls.length > 0)
      this.runtime.notice("The model said nothing after its calls.");
    return this.options.schema && checkedJson(this.answer.replyText, this.options.schema);
  }

  /** A limit to go on with, where the reply has used up the one that it has. The limit spans its segments. */
  private get higherLimit(): number | undefined {
    const { partial, settings } = this.chat.state;
    const reached = partial?.limit;
    if (!partial || reached === undefined || (settings.maxTokens ?? 0) > reached) return undefined;
    return Math.max(2 * reached, SMALLEST_RAISED_LIMIT);
  }

  private resumeCommand(name: string): string {
    const { toolbox, outputWords, background } = this.options;
    const { maxCost, tier } = this.gemini.options;
    const limit = this.higherLimit;
    return shellCommand([
      ...["gen-text", "ask", ...flagWords("--session", name)],
      ...(limit === undefined ? [] : ["--max-tokens", String(limit)]),
      ...(toolbox ? flagWords("--tools", toolbox.source) : []),
      ...(background ? ["--background"] : []),
      ...(this.chat.state.partial ? outputWords : []),
      ...(maxCost === undefined ? [] : ["--max-cost", String(maxCost)]),
      ...(tier === undefined ? [] : ["--tier", tier]),
      ...backendWords(this.gemini.options),
    ]);
  }

  /** Neither a tool that has run nor a reply that has come is repeated: the hint says how to go on from them. */
  private async withNextStep(error: QuiverError): Promise<QuiverError> {
    const { answer, chat } = this;
    const { calls, awaitsModel, partial } = chat.state;
    if (error.fields?.id !== undefined) return error;
    const { afterReply } = await import("../shared/paid-output.ts");
    // The same token would be refused again.
    const isStuck =
      partial && (error.exit === Exit.usage || error.exit === Exit.notFound || error.exit === Exit.blocked);
    const isOpen = !this.turn.unrecorded && (calls.length > 0 || awaitsModel || partial) && !isStuck;
    const name = isOpen ? await chat.suspend().catch(() => undefined) : undefined;
    if (name !== undefined) {
      const purpose = partial ? "To go on from where it stopped" : "To go on without repeating any tool call";
      return afterReply(error, `${purpose}: ${this.resumeCommand(name)}`);
    }
    if (!answer.hasOutput || /^SCHEMA_MISMATCH$|_NOT_SAVED$/.test(error.code)) return error;
    return afterReply(error, error.exit === Exit.blocked ? undefined : this.wayToTheRest(error));
  }

  /** For a reply that left no token to go on from. */
  private wayToTheRest({ code }: QuiverError): string {
    const { name, state } = this.chat;
    const { id } = this.answer;
    const ask = (...words: string[]) =>
      shellCommand(["gen-text", ...words, ...backendWords(this.gemini.options)]);
    const isStored = state.history.api === "interactions" && state.history.store && id !== undefined;
    const wasCut = /^(MAX_TOKENS|CONTINUATION)$/.test(code);
    if (name !== undefined && !this.turn.unrecorded) {
      return `Ask for the rest: ${ask("ask", GO_ON, ...flagWords("--session", name))}`;
    }
    if (isStored && wasCut) return `Ask for the rest: ${ask("ask", GO_ON, ...flagWords("--previous", id))}`;
    if (isStored)
      return `Google may have finished the reply, and fetching it is free: ${ask("interactions", "wait", id)}`;
    const advice = wasCut
      ? "with a higher --max-tokens"
      : "with --background, which outlasts a broken connection";
    return `Ask only for what is missing, ${advice}.`;
  }

  private done(finishReason: string, json?: unknown): AskEvent {
    const { name: session, state } = this.chat;
    const outcome = { finishReason, model: this.turn.model, api: state.history.api, session, json };
    return { type: "done", ...this.answer.build(outcome) };
  }
}
