const MOST_NOTES = 10;

/** What a reader did to a file's content, gathered for notices. */
export class Findings {
  private readonly converted = new Map<string, number>();
  private readonly notes = new Map<string, number>();

  /** Counts a value that was given its type. `kind` is a singular noun with a plural in -s. */
  convert(kind: string): void {
    this.converted.set(kind, (this.converted.get(kind) ?? 0) + 1);
  }

  /** Counts a case of something that the user should know. A `#` at the end stands for the count. */
  note(text: string): void {
    if (this.notes.size < MOST_NOTES || this.notes.has(text))
      this.notes.set(text, (this.notes.get(text) ?? 0) + 1);
  }

  notices(): string[] {
    const kinds = [...this.converted].map(([kind, count]) => `${count} ${kind}${count === 1 ? "" : "s"}`);
    const notes = [...this.notes].map(([text, count]) => text.replace(/#$/, String(count)));
    return kinds.length > 0 ? [`converted ${kinds.join(", ")}`, ...notes] : notes;
  }
}
