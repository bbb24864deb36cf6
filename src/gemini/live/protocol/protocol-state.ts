import type { LiveServerContent, LiveServerSessionResumptionUpdate, Part } from "@google/genai";
import { addUsage, usageOf } from "../../client/usage.ts";
import { OUTPUT_RATE, SampleAligner, secondsOf } from "../../shared/audio/pcm.ts";
import type { Toolbox } from "../../shared/tools/toolbox.ts";
import type { LiveEvent } from "../events.ts";
import type { LiveHistory } from "./history.ts";
import { NUDGE, recapMessage, type ServerMessage } from "./messages.ts";
import { Outbox } from "./outbox.ts";
import { ToolCalls } from "./tool-calls.ts";
import { TurnState } from "./turn-state.ts";

/** What the client is waiting for: a reply that is `due`, one that is only `possible`, or a `tool`. */
export type Expectation = "due" | "possible" | "tool" | "nothing";

/** The state of a conversation across its connections: messages in, events out, and no I/O. */
export class ProtocolState {
  readonly outbox = new Outbox();
  readonly tools: ToolCalls;
  readonly history: LiveHistory;
  /** For the reader to take from the front. */
  readonly events: LiveEvent[] = [];
  private turn = new TurnState();
  private aligner = new SampleAligner();
  private turns = 0;
  private model = "";
  /** An interruption of nothing is followed by the end of a turn that is not ours. */
  private strayTurn = false;

  /** `changed` is called when a tool brings something about between two messages. */
  constructor(history: LiveHistory, toolbox: Toolbox | undefined, changed: () => void) {
    this.history = history;
    this.tools = new ToolCalls(toolbox, {
      emit: (event) => {
        this.events.push(event);
        changed();
      },
      answer: (message, note) => {
        this.turn.toolAnswered(note);
        this.outbox.add(message);
        changed();
      },
    });
  }

  get expectation(): Expectation {
    if (this.tools.pending) return "tool";
    if (this.turn.now.open) return this.turn.paused ? "possible" : "due";
    const { unheard } = this.outbox;
    if (unheard.length === 0) return "nothing";
    return unheard.every(({ doubtful }) => doubtful) ? "possible" : "due";
  }

  /** How long the server may rightly stay silent while it waits for the reply to be played. */
  get playbackSeconds(): number {
    return this.turn.generated ? secondsOf(this.turn.now.audioBytes, OUTPUT_RATE) : 0;
  }

  receive(message: ServerMessage): void {
    const { serverContent, toolCall, toolCallCancellation, sessionResumptionUpdate } = message;
    const usage = usageOf(message);
    if (usage) this.turn.usage = addUsage(this.turn.usage, usage);
    if (serverContent) this.receiveContent(serverContent);
    for (const call of toolCall?.functionCalls ?? []) {
      this.beginReply();
      this.turn.toolCalled();
      this.tools.start(call);
    }
    if (toolCallCancellation?.ids) this.tools.cancel(toolCallCancellation.ids);
    if (serverContent?.turnComplete) this.receiveTurnEnd(serverContent);
    if (sessionResumptionUpdate) this.receiveHandle(sessionResumptionUpdate);
  }

  /** Ends the turn if only the server's word for that is missing. Returns whether it did. */
  concludeIfWhole(): boolean {
    const { now, generated, awaitsAnswer, interrupted } = this.turn;
    const whole = now.open && (interrupted || (generated && !awaitsAnswer && !this.tools.pending));
    if (whole) this.completeTurn();
    return whole;
  }

  /** The reply that was only possible has not come. */
  giveUpWaiting(): void {
    if (this.turn.now.open) this.completeTurn();
    else this.history.add(this.outbox.settleDoubts().map((text) => ({ role: "user", text })));
  }

  /** Queues what a new connection needs to stand where the last one did. */
  connected(model: string, account: string, resumed: boolean, seeds: boolean): void {
    const { turn, outbox, tools } = this;
    const before = { ...turn.now };
    this.model = model;
    this.strayTurn = false;
    this.aligner = new SampleAligner();
    turn.rewind(resumed);
    tools.rewind(resumed);
    const asksAgain = outbox.rewind(resumed, (id) => tools.isKnown(id));
    if (!turn.now.open) outbox.replyLost();
    const missed = this.history.connected(model, account, resumed);
    const stalled = !asksAgain && this.expectation === "due";
    outbox.putFirst([
      ...(missed.length > 0 ? [recapMessage(missed, seeds)] : []),
      ...(stalled ? [NUDGE] : []),
    ]);

    this.events.push({ type: "ready", model, resumed });
    const { spoken, text, audioBytes } = turn.now;
    if (before.spoken !== spoken || before.text !== text || before.audioBytes !== audioBytes) {
      this.events.push({ type: "restart", keepBytes: audioBytes });
    }
  }

  private receiveContent(content: LiveServerContent): void {
    const spoken = content.inputTranscription?.text;
    if (spoken) {
      this.turn.now.spoken += spoken;
      this.events.push({ type: "transcript", role: "user", text: spoken });
    }
    for (const part of content.modelTurn?.parts ?? []) this.receivePart(part);
    this.receivePart({ text: content.outputTranscription?.text });
    if (content.generationComplete && this.turn.now.open) this.turn.generated = true;
    if (content.interrupted) {
      // A prompt may be cut off by the next before its reply has begun.
      if (this.outbox.unheard.length > 1) this.beginReply();
      if (this.turn.now.open) this.turn.interrupted = true;
      else this.strayTurn = true;
      this.events.push({ type: "interrupted" });
    }
  }

  private receivePart({ text, thought, inlineData }: Part): void {
    if (!text && !inlineData?.data) return;
    this.beginReply();
    if (thought) return;
    if (text) {
      this.turn.advance(text);
      this.events.push({ type: "transcript", role: "model", text });
    }
    if (inlineData?.data && inlineData.mimeType?.startsWith("audio/")) {
      const pcm = this.aligner.whole(Buffer.from(inlineData.data, "base64"));
      const rate = Number(inlineData.mimeType.match(/rate=(\d+)/)?.[1] ?? OUTPUT_RATE);
      this.turn.advance("", pcm.length);
      this.events.push({ type: "audio", pcm, rate });
    }
  }

  private beginReply(): void {
    if (!this.turn.now.open) this.outbox.replyBegan();
    this.turn.now.open = true;
    this.strayTurn = false;
  }

  private receiveTurnEnd({ turnCompleteReason, interactionStatus }: LiveServerContent): void {
    const { turn } = this;
    const status: string | undefined = interactionStatus;
    if (turnCompleteReason && !turnCompleteReason.endsWith("UNSPECIFIED")) turn.reason = turnCompleteReason;
    const stray = this.strayTurn;
    this.strayTurn = false;
    const aboutNothing = this.expectation === "nothing" && !turn.now.spoken && !turn.reason;
    if (stray || aboutNothing) return;

    this.beginReply();
    // Some models end a turn at a tool call, or after a filler, and answer in the next.
    const unanswered = this.tools.pending || (turn.awaitsAnswer && status !== "IDLE" && !turn.paused);
    if (turn.interrupted || turn.reason || (status !== "IN_PROGRESS" && !unanswered)) {
      this.completeTurn();
    } else {
      turn.generated = false;
      turn.paused = status !== "IN_PROGRESS";
      if (turn.now.text) turn.now.text = `${turn.now.text.trimEnd()} `;
    }
  }

  private completeTurn(): void {
    const { interrupted, reason, usage } = this.turn;
    const { user, text, lines, saved } = this.turn.transcribe(this.outbox.turnEnded());
    this.tools.turnEnded();
    this.history.add(lines, saved);
    this.events.push({
      type: "turnComplete",
      turn: ++this.turns,
      user,
      text,
      interrupted: interrupted || undefined,
      reason,
      model: this.model,
      usage,
    });
    this.turn = new TurnState();
    this.aligner = new SampleAligner();
  }

  private receiveHandle(update: LiveServerSessionResumptionUpdate): void {
    const { newHandle, resumable, lastConsumedClientMessageIndex: index } = update;
    if (!newHandle || resumable === false) return;
    this.outbox.handleArrived(index === undefined ? undefined : Number(index), performance.now());
    this.history.handleArrived(newHandle, !this.outbox.hasUnsaved("recap"));
    this.tools.handleArrived();
    // Speech that is sent again is transcribed again.
    if (!this.outbox.hasUnsaved("part")) this.turn.handleArrived();
  }
}
