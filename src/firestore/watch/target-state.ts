import type { protos } from "@google-cloud/firestore-api";
import { ApiError, readStatus } from "../../google/api-error.ts";
import { compareUtf8 } from "../shared/field-path.ts";
import type { Document } from "../shared/wire.ts";
import { restDocument, restTime } from "./grpc-values.ts";

type ListenResponse = protos.google.firestore.v1.IListenResponse;

export const TARGET_ID = 1;

export interface DocumentEvent {
  event: "added" | "modified" | "removed";
  /** For a removal, the name alone. */
  document: Document;
}

export interface ConsistentState {
  events: DocumentEvent[];
  readTime: string;
}

/** Follows the Listen protocol for one target: changes count only once the server calls them consistent. */
export class TargetState {
  /** Where a new stream can pick up. */
  resumeToken: Uint8Array | string | undefined;
  /** The update time of each document that we have reported. */
  private readonly reported = new Map<string, string | undefined>();
  /** Changes since the last consistent state. Undefined is a removal. */
  private readonly pending = new Map<string, Document | undefined>();
  private current = false;

  /** Returns the events up to a consistent state, where this response marks one. */
  accept({
    targetChange,
    documentChange,
    documentDelete,
    documentRemove,
    filter,
  }: ListenResponse): ConsistentState | undefined {
    const gone = documentDelete ?? documentRemove;
    if (documentChange?.document) {
      const document = restDocument(documentChange.document);
      this.pending.set(document.name, documentChange.targetIds?.includes(TARGET_ID) ? document : undefined);
    } else if (gone) this.pending.set(gone.document ?? "", undefined);
    else if (filter && (filter.count ?? 0) !== this.size()) {
      // A removal was missed, so the listen must start over.
      this.reset();
      throw new ApiError({ status: "UNAVAILABLE", message: "the listen fell out of step", details: [] });
    }
    if (!targetChange) return undefined;

    const { targetChangeType, targetIds, readTime, resumeToken, cause } = targetChange;
    const type = targetChangeType ?? "NO_CHANGE";
    if (type === "REMOVE")
      throw new ApiError(readStatus({ message: "the server ended the listen", ...cause }));
    if (type === "RESET") this.reset();
    if (type === "CURRENT") this.current = true;
    if (type !== "NO_CHANGE" || targetIds?.length || !readTime || !this.current) return undefined;
    if (resumeToken?.length) this.resumeToken = resumeToken;
    return { events: this.flush(), readTime: restTime(readTime) };
  }

  /** A new stream begins. It repeats what came after the token, or everything where there is none. */
  reconnect(): void {
    this.current = false;
    if (this.resumeToken) this.pending.clear();
    else this.reset();
  }

  /** Every document counts as removed unless the server sends it again. */
  private reset(): void {
    this.resumeToken = undefined;
    this.current = false;
    this.pending.clear();
    for (const name of this.reported.keys()) this.pending.set(name, undefined);
  }

  private size(): number {
    const growth = this.pending
      .entries()
      .map(([name, document]) => Number(!!document) - Number(this.reported.has(name)));
    return growth.reduce((sum, step) => sum + step, this.reported.size);
  }

  private flush(): DocumentEvent[] {
    const events: DocumentEvent[] = [];
    for (const [name, document] of [...this.pending].sort(([a], [b]) => compareUtf8(a, b))) {
      if (!document) {
        if (this.reported.delete(name)) events.push({ event: "removed", document: { name } });
      } else if (this.reported.get(name) !== document.updateTime) {
        events.push({ event: this.reported.has(name) ? "modified" : "added", document });
        this.reported.set(name, document.updateTime);
      }
    }
    this.pending.clear();
    return events;
  }
}
