import { DryRun } from "../../base/dry-run.ts";
import { Exit, messageOf, QuiverError, usageError } from "../../base/error.ts";
import { parseExactJson, printableJson } from "../../base/json/json.ts";
import { flagWords, shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { backendWords } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import type { ModelTransport } from "../client/transport.ts";
import { estimateTokens } from "../client/usage.ts";
import { paragraphBreak } from "../shared/interactions/steps.ts";
import type { JsonSchema } from "../shared/tools/json-schema.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import type { Reply } from "./adapters/api-adapter.ts";
import { AnswerBuilder } from "./answer-builder.ts";
import { type CallPolicy, CallRunner, enterResults, type GivenResult, resultEvent } from "./calls.ts";
import type { Chat } from "./chat.ts";
import { type AskEvent, isAnswered, type ReplyEvent } from "./events.ts";
import { explainExpiry } from "./expiry.ts";
import type { Part } from "./request.ts";

export interface Question {
  prompt: string;
  /** The files, then the prompt. */
  parts: Part[];
  fileNames: string[];
}

export interface ToolLoopOptions extends CallPolicy {
  /** Left out to finish the session's last turn. */
  question: Question | undefined;
  results: readonly GivenResult[];
  stream: boolean;
  schema: JsonSchema | undefined;
}

function replyFault(code: string, message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.failed, code, message, hint });
}

/** Google enforces only part of a schema. Numbers keep their spelling in the value that is returned. */
function checkedJson(text: string, schema: JsonSchema): unknown {
  const mismatch = (problem: string) =>
    replyFault(
      "SCHEMA_MISMATCH",
      `the reply ${problem}`,
      "Ask again, and state that rule in the prompt too.",
    );
  let json: unknown;
  try {
    json = printableJson(parseExactJson(text));
  } catch (error) {
    throw mismatch(`is not JSON: ${messageOf(error)}`);
  }
  const problems = schema.problems(JSON.parse(text));
  if (problems) throw mismatch(`does not fit the schema: ${problems}`);
  return json;
}

/** One question, through any tool calls, to its answer. */
export class ToolLoop {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly chat: Chat;
  private readonly options: ToolLoopOptions;
  private readonly runner: CallRunner;
  private readonly answer = new AnswerBuilder();
  /** After a fallback, the model that answered takes the rest of the turn. */
  private model: string;
  /** The question, until the transcript has it. */
  private unrecorded: Question | undefined;

  constructor(runtime: Runtime, gemini: Gemini, chat: Chat, options: ToolLoopOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.chat = chat;
    this.options = options;
    this.runner = new CallRunner(runtime, options);
    this.model = chat.state.model;
    this.unrecorded = options.question;
  }

  /** Ends with a `done` event. A turn that fails after it has begun yields that too, and then throws. */
  async *run(): AsyncGenerator<AskEvent> {
    yield* this.takeUp();
    try {
      const answered = yield* this.callModel();
      if (!answered) await this.chat.suspend();
      const json = answered ? this.finish() : undefined;
      yield this.done(answered ? "STOP" : "TOOL_CALLS", json);
    } catch (thrown) {
      if (!(thrown instanceof QuiverError)) throw thrown;
      const error = await this.resumable(thrown);
      if (this.answer.begun) yield this.done(String(error.fields?.reason ?? error.code));
      throw error;
    }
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
    } else if (!question && state.calls.length === 0 && !state.awaitsModel) {
      throw usageError(`session ${name} has no unfinished turn`, "Give a prompt.");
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
      yield* this.askModel();
      if (state.calls.length === 0) return true;
      this.answer.calls.push(...state.calls);
      for (const call of state.calls) yield { type: "toolCall", ...call };
    }
  }

  private async *askModel(): AsyncGenerator<AskEvent> {
    const { state, adapter, name } = this.chat;
    const { stream } = this.options;
    const reply: Reply = { citations: [], calls: [], kept: false };
    let used: ModelTransport | undefined;
    const call = { model: this.model, tokens: estimateTokens([state.history, state.settings]) };
    const events = this.gemini.stream(call, async function* (transport) {
      used = transport;
      try {
        yield* adapter.ask(transport, state.settings, stream, reply);
      } catch (error) {
        throw explainExpiry(error, state, name);
      }
    });
    this.answer.beginReply();
    try {
      for await (const event of events) yield* this.show(event);
      if (this.unrecorded && !this.answer.text && reply.calls.length + this.answer.images.length === 0) {
        reply.kept = false;
        throw replyFault(
          "EMPTY_REPLY",
          "the model answered with nothing",
          "Run it again, or reword the prompt.",
        );
      }
    } finally {
      this.model = used?.model ?? this.model;
      this.answer.endReply(reply, used?.usage);
      if (reply.kept) this.record(reply);
    }
  }

  private async *show(event: ReplyEvent): AsyncGenerator<AskEvent> {
    if ("text" in event) yield this.answer.write(event);
    else if (event.type !== "medium") {
      this.answer.activity.push(event);
      yield event;
    } else if (event.mimeType?.startsWith("image/") === false) {
      this.runtime.notice(`The reply also holds ${event.mimeType}, which gen-text does not save.`);
    } else {
      const { saveImage } = await import("../shared/image-file.ts");
      const bytes = Buffer.from(event.data, "base64");
      const image = saveImage(this.runtime, bytes, "gen-text-image", { mimeType: event.mimeType });
      this.answer.images.push(image);
      yield { type: "image", ...image };
    }
  }

  /** Enters a reply that the adapter has kept. */
  private record({ calls }: Reply): void {
    const { state } = this.chat;
    if (this.unrecorded) {
      const { prompt, fileNames } = this.unrecorded;
      state.transcript.push({ prompt, files: unlessEmpty(fileNames), answer: "", model: this.model });
      this.unrecorded = undefined;
    }
    const turn = state.transcript.at(-1);
    if (turn && this.answer.replyText) turn.answer += paragraphBreak(turn.answer) + this.answer.replyText;
    state.calls = calls;
    state.awaitsModel = false;
    this.chat.save();
  }

  private finish(): unknown {
    this.chat.finish();
    if (!this.answer.text && this.answer.calls.length > 0)
      this.runtime.notice("The model said nothing after its calls.");
    return this.options.schema && checkedJson(this.answer.replyText, this.options.schema);
  }

  /** Tools that have run are not run again: the turn is kept, and the hint says how to go on with it. */
  private async resumable(error: QuiverError): Promise<QuiverError> {
    const { calls, awaitsModel } = this.chat.state;
    if (this.unrecorded || (calls.length === 0 && !awaitsModel)) return error;
    const name = await this.chat.suspend().catch(() => undefined);
    if (name === undefined) return error;
    const { toolbox } = this.options;
    const flags = [
      ...(toolbox ? flagWords("--tools", toolbox.source) : []),
      ...backendWords(this.gemini.options),
    ];
    const again = shellCommand(["gen-text", "ask", ...flagWords("--session", name), ...flags]);
    return error.with({
      hint: `${error.hint} To go on without repeating any tool call: ${again}`,
    });
  }

  private done(finishReason: string, json?: unknown): AskEvent {
    const { name: session, state } = this.chat;
    const outcome = { finishReason, model: this.model, api: state.history.api, session, json };
    return { type: "done", ...this.answer.build(outcome) };
  }
}
