import { addUsage, NO_USAGE, type Usage } from "../client/usage.ts";
import type { SavedImage } from "../shared/image-file.ts";
import { type Citation, sourcesOf } from "../shared/interactions/citations.ts";
import { paragraphBreak } from "../shared/interactions/steps.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import type { Reply } from "./adapters/api-adapter.ts";
import type { Activity, Answer, Call, TextDelta } from "./events.ts";

/** Adds up the replies of one run, of which a tool loop has several, into one answer. */
export class AnswerBuilder {
  text = "";
  /** The text of the latest reply alone. */
  replyText = "";
  readonly calls: Call[] = [];
  readonly activity: Activity[] = [];
  readonly images: SavedImage[] = [];
  private thoughts = "";
  private readonly citations: Citation[] = [];
  private usage: Usage = NO_USAGE;
  private id: string | undefined;

  beginReply(): void {
    this.replyText = "";
  }

  /** Returns the event to show: each reply's text starts a paragraph. */
  write({ type, text }: TextDelta): TextDelta {
    if (type === "thought") {
      this.thoughts += text;
      return { type, text };
    }
    const shown = (this.replyText === "" ? paragraphBreak(this.text) : "") + text;
    this.replyText += text;
    this.text += shown;
    return { type, text: shown };
  }

  endReply({ id, citations }: Reply, usage: Usage | undefined): void {
    const shift = Buffer.byteLength(this.text) - Buffer.byteLength(this.replyText);
    for (const { span, ...source } of citations) {
      this.citations.push({ ...source, span: span && [span[0] + shift, span[1] + shift] });
    }
    this.usage = addUsage(this.usage, usage);
    this.id = id ?? this.id;
  }

  /** Whether there is anything to show, or anything was paid for. */
  get begun(): boolean {
    return this.text !== "" || this.calls.length > 0 || this.usage.total > 0;
  }

  build(outcome: Pick<Answer, "finishReason" | "model" | "api" | "session" | "json">): Answer {
    return {
      text: this.text,
      citations: sourcesOf(this.text, this.citations),
      usage: this.usage,
      id: this.id ?? null,
      ...outcome,
      thoughts: this.thoughts || undefined,
      calls: unlessEmpty(this.calls),
      activity: unlessEmpty(this.activity),
      images: unlessEmpty(this.images),
    };
  }
}
