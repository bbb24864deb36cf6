import { MIB } from "../../../base/files/input-file.ts";
import { SECOND } from "../../../base/time.ts";
import type { ClientMessage } from "./messages.ts";

interface Sent {
  message: ClientMessage;
  /** Its place on the connection, where the setup is 0. */
  index: number;
  time: number;
  /** The model has begun its reply to this. */
  heard?: boolean;
  /** A prompt that was there when the reply to an earlier one began. That reply may answer both. */
  doubtful?: boolean;
  /** The newest resumption handle holds it. */
  saved?: boolean;
}

/** A handle is taken to hold the microphone's audio, but for what may still have been on its way. */
const TRANSIT_MS = 2 * SECOND;
/** About a minute and a half of a microphone, kept in case no handle comes to hold it. */
const AMBIENT_BYTES = 4 * MIB;

const sizeOf = (messages: ClientMessage[]) => messages.reduce((sum, { json }) => sum + json.length, 0);

/** Our side of the turns that are not yet complete, kept so that a new connection gets what it lacks. */
export class Outbox {
  unsentBytes = 0;
  /** The microphone has taken in something since the last reply began, which may yet get one. */
  overheard = false;
  private unsent: ClientMessage[] = [];
  private sent: Sent[] = [];
  private count = 0;
  private bytesSinceTrim = 0;

  /** The prompts that are sent and have no reply yet. */
  get unheard(): readonly Sent[] {
    return this.sent.filter(({ message, heard }) => message.kind === "prompt" && !heard);
  }

  /** Whether a message of this kind is sent, and missing from the newest handle. */
  hasUnsaved(kind: ClientMessage["kind"]): boolean {
    return this.sent.some(({ message, saved }) => message.kind === kind && !saved);
  }

  add(message: ClientMessage): void {
    this.unsent.push(message);
    this.unsentBytes += message.json.length;
  }

  /** The next message, which counts as sent from now on. */
  take(now: number): ClientMessage | undefined {
    const message = this.unsent.shift();
    if (!message) return undefined;
    this.unsentBytes -= message.json.length;
    this.sent.push({ message, index: ++this.count, time: now });
    this.overheard ||= message.audible === true;
    this.bytesSinceTrim += message.json.length;
    if (this.bytesSinceTrim > AMBIENT_BYTES / 4) this.trimAmbient();
    return message;
  }

  /** A reply is to the oldest prompt, or else to what the microphone took in. */
  replyBegan(): void {
    const [prompt, ...later] = this.unheard;
    if (!prompt) this.overheard = false;
    for (const entry of later) entry.doubtful = true;
    for (const entry of this.sent) {
      entry.heard = true;
      if (entry === prompt) break;
    }
  }

  /** Lets go of a complete turn, and returns what was typed in it. */
  turnEnded(): string[] {
    const typed = this.sent.flatMap(({ message, heard }) => (heard && message.text) || []);
    this.sent = this.sent.filter(({ message, heard }) => !heard && message.kind !== "result");
    return typed;
  }

  /** No second reply came, so the first answered the doubtful prompts too. Returns what was typed. */
  settleDoubts(): string[] {
    for (const entry of this.unheard) entry.heard = true;
    return this.turnEnded();
  }

  /**
   * Vertex AI names the last message that a handle holds. The Gemini API does not, and a handle may
   * cross a prompt on the wire, so there a prompt counts only once its reply has begun.
   */
  handleArrived(lastIndex: number | undefined, now: number): void {
    const inferred = ({ message: { kind }, heard, time }: Sent) =>
      heard || kind === "result" || ((kind === "ambient" || kind === "recap") && now - time > TRANSIT_MS);
    for (const entry of this.sent) {
      entry.saved ||= lastIndex === undefined ? inferred(entry) : entry.index <= lastIndex;
    }
    this.sent = this.sent.filter(({ message, saved }) => !saved || message.kind !== "ambient");
  }

  /**
   * Starts over for a new connection: all that its handle lacks is queued again, but for the results of
   * calls that it does not know. Returns whether anything now queued asks for a reply.
   */
  rewind(resumed: boolean, knowsCall: (id: string) => boolean): boolean {
    const held = ({ saved }: Sent) => resumed && saved;
    const lacking = this.sent.filter((entry) => !held(entry)).map(({ message }) => message);
    const again = lacking.some(({ kind, callId }) => kind === "prompt" || (callId && knowsCall(callId)));
    const results = this.unsent.some(({ callId }) => callId && knowsCall(callId));
    this.unsent = [...lacking, ...this.unsent].filter(
      ({ kind, callId }) => kind !== "recap" && kind !== "nudge" && (!callId || knowsCall(callId)),
    );
    this.unsentBytes = sizeOf(this.unsent);
    this.sent = this.sent.filter(held);
    this.count = 0;
    return again || results;
  }

  /** The reply that had begun was lost with its connection. */
  replyLost(): void {
    for (const entry of this.sent) entry.heard = false;
  }

  /** Puts messages ahead of all that is queued. */
  putFirst(messages: ClientMessage[]): void {
    this.unsent.unshift(...messages);
    this.unsentBytes += sizeOf(messages);
  }

  private trimAmbient(): void {
    let bytes = 0;
    const fits = ({ message }: Sent) => {
      if (message.kind === "ambient") bytes += message.json.length;
      return message.kind !== "ambient" || bytes <= AMBIENT_BYTES;
    };
    this.sent = this.sent.toReversed().filter(fits).reverse();
    this.bytesSinceTrim = 0;
  }
}
