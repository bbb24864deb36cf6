import type { Usage } from "../../client/usage.ts";
import type { Line } from "./messages.ts";

/** How far a turn has come. */
interface TurnProgress {
  /** The model has begun its reply. */
  open: boolean;
  /** The transcript of the user's speech. */
  spoken: string;
  text: string;
  audioBytes: number;
  /** Each tool call with its result, in words. */
  notes: readonly string[];
}

const NOTHING: TurnProgress = { open: false, spoken: "", text: "", audioBytes: 0, notes: [] };

/** One turn of the user's and the model's whole reply, which may take several turns of the protocol. */
export class TurnState {
  now = { ...NOTHING };
  /** A tool's result is on its way, and the model has said nothing since. */
  awaitsAnswer = false;
  /** The model has generated all of its reply. The server ends the turn once that would have been played. */
  generated = false;
  /** The server has ended a turn, though more of the reply is likely. */
  paused = false;
  interrupted = false;
  reason: string | undefined;
  usage: Usage | undefined;
  /** What a resumed session would start from. */
  private saved = NOTHING;
  private savedWhole = false;
  private atLastCall = { text: "", audioBytes: 0 };

  /** The model said something, or called a tool. */
  advance(text = "", audioBytes = 0): void {
    this.now.text += text;
    this.now.audioBytes += audioBytes;
    this.awaitsAnswer = this.paused = false;
  }

  toolCalled(): void {
    this.advance();
    this.generated = false;
    this.atLastCall = { text: this.now.text, audioBytes: this.now.audioBytes };
  }

  toolAnswered(note: string): void {
    this.now.notes = [...this.now.notes, note];
    this.now.open = this.awaitsAnswer = true;
    this.generated = this.paused = false;
  }

  /** A handle holds no half-made reply: what was said since the last tool call counts only once whole. */
  handleArrived(): void {
    this.saved = { ...this.now, ...this.atLastCall };
    this.savedWhole = this.generated;
  }

  /** Goes back to where a new connection stands. */
  rewind(resumed: boolean): void {
    if (!resumed) this.saved = NOTHING;
    // Speech that the handle holds whole is not sent again, so the reply that it had drawn is still due.
    const due = this.now.open && this.saved.spoken !== "" && this.saved.spoken === this.now.spoken;
    this.now = { ...this.saved, open: this.saved.open || due };
    this.atLastCall = { text: this.saved.text, audioBytes: this.saved.audioBytes };
    this.awaitsAnswer = this.generated = this.paused = this.savedWhole = false;
  }

  /** The turn in words, and how many of those lines the newest handle holds. */
  transcribe(typed: string[]): { user: string; text: string; lines: Line[]; saved: number } {
    const user = [...typed, this.now.spoken.trim()].filter(Boolean).join("\n");
    const text = this.now.text.trim();
    const lines: Line[] = [user, ...this.now.notes].map((text) => ({ role: "user", text }));
    lines.push({ role: "model", text });
    const held = this.saved.open ? 1 + this.saved.notes.length : 0;
    return { user, text, lines, saved: this.savedWhole ? lines.length : held };
  }
}
