import { Exit, QuiverError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { redact } from "../../base/secrets.ts";
import { MINUTE, SECOND } from "../../base/time.ts";
import { DEFAULT_TIMEOUT_MS } from "../../google/http.ts";
import { Backoff, isTransient } from "../../google/retry.ts";
import type { Runtime } from "../../state/runtime.ts";
import { GeminiError } from "../client/errors.ts";
import type { Gemini } from "../client/gemini.ts";
import type { MeteredTransport } from "../client/metered-transport.ts";
import { retryPolicy } from "../client/retry-budget.ts";
import type { ModelTransport } from "../client/transport.ts";
import { addUsage, estimateTokens, usageOf } from "../client/usage.ts";
import type { HeldSession } from "../shared/sessions.ts";
import type { Toolbox } from "../shared/tools/toolbox.ts";
import { ConditionVariable } from "./condition-variable.ts";
import type { LiveEvent } from "./events.ts";
import { LiveHistory, type SavedSession } from "./protocol/history.ts";
import type { ClientMessage } from "./protocol/messages.ts";
import { ProtocolState } from "./protocol/protocol-state.ts";
import { type LiveSettings, setupFor } from "./protocol/setup.ts";
import { LiveSocket, timeoutError } from "./socket.ts";

export interface LiveClientOptions {
  model: string;
  settings: LiveSettings;
  toolbox?: Toolbox;
  session?: HeldSession<SavedSession>;
  /** How long to wait for a reply that may never come. */
  lingerMs: number;
}

/** Input is taken no further ahead of the network than this: some 25 s of audio. */
const QUEUED_BYTES = MIB;
/** The handle for a turn follows the turn's end. */
const HANDLE_MS = SECOND / 2;
/** A connection that lasted this long was no failure, even if nothing was said on it. */
const HEALTHY_MS = MINUTE / 2;

/** Google refuses a stale handle in several ways, few of which name it. */
function refusesHandle(error: unknown): error is GeminiError {
  if (!(error instanceof GeminiError)) return false;
  const refusal = /^(INVALID_ARGUMENT|NOT_FOUND|PERMISSION_DENIED)$/.test(error.code);
  return refusal || (error.code === "INTERNAL" && /handle|resum/i.test(error.message));
}

/** A Live conversation that outlasts its connections. Each is one call to the limiter and the ledger. */
export class LiveClient {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly options: LiveClientOptions;
  private readonly protocol: ProtocolState;
  private readonly backoff: Backoff;
  private readonly changed = new ConditionVariable();
  private socket: LiveSocket | undefined;
  /** The server has sent `goAway`. */
  private leaving = false;
  /** Why nothing more may be sent, once spending has reached a cap. */
  private capped: QuiverError | undefined;
  private inputEnded = false;
  private hungUp = false;
  /** When either side last said anything, by `performance.now()`. */
  private activeAt = 0;

  constructor(runtime: Runtime, gemini: Gemini, options: LiveClientOptions) {
    const { session, settings, toolbox } = options;
    this.runtime = runtime;
    this.gemini = gemini;
    this.options = options;
    this.backoff = new Backoff(runtime, retryPolicy(runtime.settings));
    const { voice, system } = settings;
    const history = new LiveHistory({ lines: [], unsaved: 0, ...session?.data, voice, system });
    this.protocol = new ProtocolState(history, toolbox, () => this.flush());
    runtime.signal.addEventListener("abort", () => this.changed.notifyAll());
  }

  /** Queues a message, which is sent as soon as there is a connection with room. */
  send(message: ClientMessage): void {
    this.protocol.outbox.add(message);
    this.flush();
  }

  /** Waits until the network has caught up with what is queued. */
  async room(): Promise<void> {
    while (this.protocol.outbox.unsentBytes > QUEUED_BYTES) await this.changed.wait();
  }

  answerTool(id: string, result: Record<string, unknown>): void {
    this.protocol.tools.answer(id, result);
  }

  /** Puts an event of the caller's among the others. */
  report(event: LiveEvent): void {
    this.protocol.events.push(event);
    this.changed.notifyAll();
  }

  /** Nothing more will be sent. The events end once every reply is in. */
  end(): void {
    this.inputEnded = true;
    this.protocol.tools.abandonExternal();
    this.changed.notifyAll();
  }

  /** Nobody is listening any more. The events end at once, with the session and the ledger up to date. */
  hangUp(): void {
    this.hungUp = true;
    this.changed.notifyAll();
  }

  async *events(): AsyncGenerator<LiveEvent> {
    const { history, tools } = this.protocol;
    let { model } = this.options;
    let everConnected = false;
    try {
      for (;;) {
        const tokens = estimateTokens([this.options.settings, history.state.lines]);
        let connectedAt: number | undefined;
        let failure: QuiverError | undefined;
        try {
          for await (const event of this.gemini.stream({ model, tokens }, (transport) =>
            this.connection(transport),
          )) {
            connectedAt ??= performance.now();
            everConnected = true;
            if (event.type === "ready") model = event.model;
            yield event;
          }
        } catch (error) {
          // A connection that never opened has had its retries already.
          if (connectedAt === undefined || !(error instanceof QuiverError) || !isTransient(error))
            throw error;
          failure = error;
        }
        if (this.hungUp) return;
        this.protocol.concludeIfWhole();
        yield* this.drain();
        if (this.isOver && !(this.protocol.outbox.overheard && (failure || this.leaving))) return;
        if (performance.now() - (connectedAt ?? 0) > HEALTHY_MS) this.backoff.reset();
        await this.backoff.wait(failure ?? turnedAway());
        yield { type: "reconnecting", reason: redact(failure?.message ?? "goAway") };
      }
    } finally {
      tools.cancelAll();
      if (everConnected) this.save();
    }
  }

  private get isIdle(): boolean {
    return this.protocol.expectation === "nothing";
  }

  /** A reply that is under way is paid for, so it may end first. */
  private get isHeldBack(): boolean {
    return this.capped !== undefined && this.protocol.expectation !== "due";
  }

  private get isOver(): boolean {
    return this.inputEnded && this.isIdle && this.protocol.outbox.unsentBytes === 0;
  }

  /** The events of one connection. It ends when the conversation does, or between turns after `goAway`. */
  private async *connection(transport: MeteredTransport): AsyncGenerator<LiveEvent> {
    const socket = await this.connect(transport);
    try {
      while (!this.hungUp) {
        yield* this.drain();
        this.runtime.signal.throwIfAborted();
        const message = socket.take();
        if (message) {
          const usage = usageOf(message);
          if (usage) {
            transport.usage = addUsage(transport.usage, usage);
            this.capped = this.gemini.spending.refusalAfterTurn(transport);
          }
          // Handles come on a clock of their own, and must not pass for a reply.
          if (!message.sessionResumptionUpdate || message.serverContent) this.activeAt = performance.now();
          this.leaving ||= message.goAway !== undefined;
          this.protocol.receive(message);
          this.flush();
        } else if (this.capped && this.isHeldBack && this.protocol.outbox.unsentBytes > 0) {
          throw this.capped;
        } else if (socket.ended) {
          if (this.leaving || (this.isOver && !this.protocol.outbox.overheard)) return;
          throw socket.ended;
        } else {
          const leftMs = this.activeAt + this.allowedSilenceMs - performance.now();
          if (leftMs > 0) await this.changed.wait(leftMs);
          else if (this.endsInSilence()) return;
        }
      }
    } finally {
      this.socket = undefined;
      await socket.close();
    }
  }

  private async connect(transport: ModelTransport): Promise<LiveSocket> {
    const { backend, model, modelName } = transport;
    // On Vertex AI a new session takes earlier turns only if its setup announces them.
    const seeds = (handle?: string) =>
      backend.kind === "vertex" && handle === undefined && this.protocol.history.state.lines.length > 0;
    const open = (handle?: string) =>
      LiveSocket.open(
        this.runtime,
        backend,
        setupFor(this.options.settings, backend, modelName, handle, seeds(handle)),
        this.changed,
      );
    let handle = this.protocol.history.handleFor(model, backend.account);
    const socket = await open(handle).catch(async (error: unknown) => {
      if (handle === undefined || !refusesHandle(error)) throw error;
      const fresh = await open();
      handle = undefined;
      this.runtime.notice("The server no longer has this session, so a new one is told its transcript.");
      return fresh;
    });
    this.runtime.progress(`connected to ${model}`);
    this.protocol.connected(model, backend.account, handle !== undefined, seeds(handle));
    this.socket = socket;
    this.leaving = false;
    this.activeAt = performance.now();
    this.flush();
    return socket;
  }

  private get allowedSilenceMs(): number {
    const { expectation, history, outbox, playbackSeconds } = this.protocol;
    const { lingerMs, session } = this.options;
    const timeoutMs = this.runtime.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    if (expectation === "tool") return Number.POSITIVE_INFINITY;
    if (expectation === "due") return timeoutMs + playbackSeconds * SECOND;
    if (expectation === "possible") return lingerMs;
    if (this.leaving) return HANDLE_MS;
    if (outbox.unsentBytes > 0) return timeoutMs;
    if (!this.inputEnded) return Number.POSITIVE_INFINITY;
    if (outbox.overheard) return lingerMs;
    return session && history.state.unsaved > 0 ? HANDLE_MS : 0;
  }

  /** Acts on a silence that has lasted as long as it may. Returns whether the connection is done with. */
  private endsInSilence(): boolean {
    if (this.isIdle && (this.leaving || this.isOver)) return true;
    if (this.protocol.expectation === "possible") this.protocol.giveUpWaiting();
    else if (!this.protocol.concludeIfWhole()) throw timeoutError(this.gemini.backend);
    return false;
  }

  private flush(): void {
    const { socket } = this;
    // After `goAway` a new turn waits for the next connection, where it cannot be cut short.
    while (socket?.hasRoom && !this.capped && !(this.leaving && this.isIdle)) {
      const message = this.protocol.outbox.take(performance.now());
      if (!message) break;
      this.activeAt = performance.now();
      socket.send(message.json, () => this.flush());
    }
    this.changed.notifyAll();
  }

  private *drain(): Generator<LiveEvent> {
    for (let event = this.protocol.events.shift(); event; event = this.protocol.events.shift()) {
      if (event.type !== "turnComplete") {
        yield event;
        continue;
      }
      const { model, usage } = event;
      yield { ...event, cost: usage ? this.gemini.spending.price(model, { usage }) : null };
      this.backoff.reset();
      this.save();
    }
  }

  private save(): void {
    this.options.session?.save(this.protocol.history.state);
  }
}

function turnedAway(): QuiverError {
  return new QuiverError({
    exit: Exit.later,
    code: "UNAVAILABLE",
    message: "the Live API sent goAway on one connection after another",
    hint: "The fault is on Google's side. Try again in a minute.",
  });
}
