import type { Document } from "../shared/wire.ts";

const FIRST_DOCUMENTS = 8;
const GROWTH = 6;
const READ_CHARACTERS = 2_000_000;

/** How many documents to read at once where their size is unknown: few at first, then as the last read suggests. */
export class ReadWindow {
  private documents = FIRST_DOCUMENTS;

  *slices<Item>(items: readonly Item[]): Generator<Item[]> {
    for (let start = 0; start < items.length; ) {
      const slice = items.slice(start, start + this.documents);
      start += slice.length;
      yield slice;
    }
  }

  saw(documents: Iterable<Document>): void {
    const largest = Math.max(1, ...Array.from(documents, (document) => JSON.stringify(document).length));
    this.documents = Math.max(1, Math.min(this.documents * GROWTH, Math.floor(READ_CHARACTERS / largest)));
  }
}
