import type { Runtime } from "../../state/runtime.ts";
import type { MediaPiece } from "../shared/media-pieces.ts";
import type { AskEvent } from "./events.ts";

export type MediaEvent = Extract<AskEvent, { type: "image" | "media" }>;

/** Saves what a reply holds besides text: an image as it comes, sound and video once all their pieces have. */
export class ReplyMedia {
  /** The first medium that could not be saved. It fails the run only once the rest of the reply is shown. */
  failure: unknown;
  private readonly runtime: Runtime;
  private readonly reuseIdentical: boolean;
  private readonly pieces: MediaPiece[] = [];

  /** `refetchable` is for a stored reply, whose media may have been saved by an earlier run. */
  constructor(runtime: Runtime, refetchable: boolean) {
    this.runtime = runtime;
    this.reuseIdentical = refetchable;
  }

  get isPending(): boolean {
    return this.pieces.length > 0;
  }

  async *add(piece: MediaPiece): AsyncGenerator<MediaEvent> {
    const { data, uri, mimeType = "application/octet-stream" } = piece;
    if (!data) yield { type: "media", uri, mimeType };
    else this.pieces.push(piece);
    if (mimeType.startsWith("image/")) yield* this.save();
  }

  async *save(): AsyncGenerator<MediaEvent> {
    if (this.pieces.length === 0) return;
    const { joinPieces } = await import("../shared/media-pieces.ts");
    const { saveMedia } = await import("../shared/media-file.ts");
    for (const { bytes, ...format } of joinPieces(this.pieces.splice(0))) {
      const kind = (format.mimeType ?? "image/").match(/^(image|audio|video)\//)?.[1] ?? "file";
      try {
        const options = { ...format, reuseIdentical: this.reuseIdentical };
        const saved = await saveMedia(this.runtime, bytes, `gen-text-${kind}`, options);
        yield saved.mimeType.startsWith("image/") ? { type: "image", ...saved } : { type: "media", ...saved };
      } catch (error) {
        this.failure ??= error;
      }
    }
  }
}
