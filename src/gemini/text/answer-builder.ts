import { addUsage, NO_USAGE, type Usage } from "../client/usage.ts";
import type { SavedImage } from "../shared/image-file.ts";
import { type Citation, sourcesOf } from "../shared/interactions/citations.ts";
import { paragraphBreak } from "../shared/interactions/steps.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import type { Reply } from "./adapters/api-adapter.ts";
import type { Activity, Answer, AskEvent, Call, OtherMedium, ReplyEvent, TextDelta } from "./events.ts";
import type { MediaEvent, ReplyMedia } from "./reply-media.ts";

function shifted(citations: readonly Citation[], bytes: number): Citation[] {
  return citations.map(({ span, ...source }) => ({
    ...source,
    span: span && [span[0] + bytes, span[1] + bytes],
  }));
}

/** Adds up the replies of one run, of which a tool loop has several, into one answer. */
export class AnswerBuilder {
  text = "";
  /** The text of the latest reply alone. */
  replyText = "";
  readonly calls: Call[] = [];
  readonly activity: Activity[] = [];
  readonly images: SavedImage[] = [];
  readonly media: OtherMedium[] = [];
  /** What the latest reply cites, with offsets into its own text. */
  replyCitations: Citation[] = [];
  /** The id of the latest request, if Google gave one. */
  id: string | undefined;
  private thoughts = "";
  private readonly citations: Citation[] = [];
  private usage: Usage = NO_USAGE;
  /** The latest reply's text before its current segment. */
  private earlierSegments = "";

  /** Returns the event that shows what an earlier run got of this reply, if anything. */
  beginReply(earlier?: { text: string; citations: Citation[] }): TextDelta | undefined {
    this.replyText = "";
    this.earlierSegments = "";
    this.replyCitations = [];
    if (!earlier?.text) return undefined;
    const event = this.write({ type: "text", text: earlier.text });
    this.endSegment({ citations: earlier.citations }, undefined);
    return event;
  }

  /** Enters an event of a reply, and yields those to show for it. */
  async *show(event: ReplyEvent, media: ReplyMedia): AsyncGenerator<AskEvent> {
    if ("text" in event) yield this.write(event);
    else if (event.type === "medium") {
      const { type: _, ...piece } = event;
      yield* this.enterMedia(media.add(piece));
    } else {
      this.activity.push(event);
      yield event;
    }
  }

  async *enterMedia(events: AsyncIterable<MediaEvent>): AsyncGenerator<AskEvent> {
    for await (const event of events) {
      if (event.type === "image") {
        const { type: _, ...image } = event;
        this.images.push(image);
      } else {
        const { type: _, ...medium } = event;
        this.media.push(medium);
      }
      yield event;
    }
  }

  /** Ends one request of a reply. Returns the reply's text from before it. */
  endSegment({ id, citations }: Pick<Reply, "id" | "citations">, usage: Usage | undefined): string {
    const before = this.earlierSegments;
    const own = shifted(citations, Buffer.byteLength(before));
    this.replyCitations = [...this.replyCitations, ...own];
    this.citations.push(...shifted(own, Buffer.byteLength(this.text) - Buffer.byteLength(this.replyText)));
    this.earlierSegments = this.replyText;
    this.usage = addUsage(this.usage, usage);
    this.id = id ?? this.id;
    return before;
  }

  get hasOutput(): boolean {
    return this.text !== "" || this.images.length + this.media.length > 0;
  }

  /** Whether there is anything to show, or anything was paid for. */
  get begun(): boolean {
    return this.hasOutput || this.calls.length > 0 || this.usage.total > 0;
  }

  /** Returns the event to show: each reply's text starts a paragraph. */
  private write({ type, text }: TextDelta): TextDelta {
    if (type === "thought") {
      this.thoughts += text;
      return { type, text };
    }
    const shown = (this.replyText === "" ? paragraphBreak(this.text) : "") + text;
    this.replyText += text;
    this.text += shown;
    return { type, text: shown };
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
      media: unlessEmpty(this.media),
    };
  }
}
