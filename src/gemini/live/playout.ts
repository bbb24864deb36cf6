import { MIB } from "../../base/files/input-file.ts";
import { SECOND } from "../../base/time.ts";
import { secondsOf, slices } from "../shared/audio/pcm.ts";
import { ConditionVariable } from "./condition-variable.ts";
import type { LiveEvent } from "./events.ts";

/** About three minutes of speech. Past this the server is made to wait. */
const QUEUED_BYTES = 8 * MIB;
/** What an event counts for, apart from its audio. */
const EVENT_BYTES = 256;
/** How far ahead of the loudspeaker paced audio runs: enough to ride out a busy moment. */
const LEAD_MS = 200;
const PACED_SECONDS = 0.05;
const ABANDON_MS = 3 * SECOND;

const audioBytes = (event: LiveEvent) => (event.type === "audio" ? event.pcm.length : 0);

/** Reads events ahead of a slow consumer, so that an interruption can drop the audio still queued. */
export class Playout {
  private queue: LiveEvent[] = [];
  private queuedBytes = 0;
  /** The audio of the current reply so far, queued or gone. */
  private replyBytes = 0;
  private ending: { error?: unknown } | undefined;
  private readonly changed = new ConditionVariable();
  private readonly paced: boolean;
  private abandoned = false;

  /** With `paced`, audio comes out no faster than it plays, since what is in a pipe cannot be taken back. */
  constructor(paced: boolean) {
    this.paced = paced;
  }

  async *play(events: AsyncIterable<LiveEvent>, signal: AbortSignal): AsyncGenerator<LiveEvent> {
    void this.fill(events, signal);
    signal.addEventListener("abort", () => this.changed.notifyAll());
    for (let playedUntil = 0; this.queue.length > 0 || !this.ending; ) {
      if (signal.aborted) this.dropAudio(Number.POSITIVE_INFINITY);
      const [event] = this.queue;
      const earlyMs = event?.type === "audio" ? playedUntil - LEAD_MS - performance.now() : 0;
      if (!event || earlyMs > 0) {
        if (event || !this.ending) await this.changed.wait(event && earlyMs);
        continue;
      }
      this.queue.shift();
      this.queuedBytes -= EVENT_BYTES + audioBytes(event);
      this.changed.notifyAll();
      if (this.paced && event.type === "audio") {
        playedUntil =
          Math.max(playedUntil, performance.now()) + secondsOf(event.pcm.length, event.rate) * SECOND;
      }
      yield event;
    }
    if ("error" in this.ending) throw this.ending.error;
  }

  /** Stops holding the source back, and gives it a moment to come to its end. */
  async abandon(): Promise<void> {
    this.abandoned = true;
    this.changed.notifyAll();
    await this.changed.until(() => this.ending, ABANDON_MS);
  }

  private async fill(events: AsyncIterable<LiveEvent>, signal: AbortSignal): Promise<void> {
    try {
      for await (const event of events) {
        this.add(event);
        this.changed.notifyAll();
        while (this.queuedBytes > QUEUED_BYTES && !signal.aborted && !this.abandoned)
          await this.changed.wait();
      }
      this.ending = {};
    } catch (error) {
      this.ending = { error };
    }
    this.changed.notifyAll();
  }

  private add(event: LiveEvent): void {
    this.replyBytes += audioBytes(event);
    if (event.type === "interrupted") this.dropAudio(Number.POSITIVE_INFINITY);
    else if (event.type === "turnComplete") this.replyBytes = 0;
    else if (event.type === "restart") {
      this.dropAudio(this.replyBytes - event.keepBytes);
      this.replyBytes = event.keepBytes;
    }
    const cut = this.paced && event.type === "audio";
    const pieces = cut
      ? Array.from(slices(event, PACED_SECONDS), (audio) => ({ ...event, ...audio }))
      : [event];
    this.queue.push(...pieces);
    this.queuedBytes += pieces.length * EVENT_BYTES + audioBytes(event);
  }

  /** Drops the last `bytes` of the queued audio. */
  private dropAudio(bytes: number): void {
    let left = bytes;
    const stays = (event: LiveEvent) => {
      if (event.type !== "audio" || left <= 0) return true;
      left -= event.pcm.length;
      this.queuedBytes -= EVENT_BYTES + event.pcm.length;
      return false;
    };
    this.queue = this.queue.toReversed().filter(stays).reverse();
  }
}
