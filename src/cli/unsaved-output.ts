import { Exit, messageOf, QuiverError } from "../base/error.ts";
import { Entry, type Output } from "./command.ts";
import { ClosedPipe } from "./terminal.ts";

const KEPT_CHARACTERS = 1_000_000;

/**
 * Keeps the latest output of a command that writes or pays. If stdout or the `--out` file then fails, the
 * work is done all the same, and its ids, counts and answers go into the error.
 */
export class UnsavedOutput {
  private readonly kept: { output: object | string; characters: number }[] = [];
  private characters = 0;
  private dropped = 0;
  private thrown: { error: unknown } | undefined;

  /** With `mayPreview`, only the command's end tells whether it changed anything, so it is let run to that. */
  async *watch(outputs: AsyncIterable<Output>, mayPreview: boolean): AsyncGenerator<Output> {
    const iterator = outputs[Symbol.asyncIterator]();
    const next = async () => {
      try {
        const step = await iterator.next();
        if (!step.done) this.keep(step.value);
        return step;
      } catch (error) {
        this.thrown = { error };
        throw error;
      }
    };
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      if (mayPreview) while (!(await next().catch(() => ({ done: true }))).done);
      await iterator.return?.();
    }
  }

  /** The error to end with, given the one that ended the printing. */
  explain(failure: unknown): unknown {
    const own = this.thrown?.error;
    if (failure === own || failure instanceof ClosedPipe || this.kept.length === 0) return failure;
    const fields = {
      output: this.kept.map(({ output }) => output),
      earlierRecords: this.dropped || undefined,
    };
    const unsaved = `the output was not saved: ${messageOf(failure)}`;
    if (own instanceof QuiverError) {
      return own.with({ message: `${own.message}; and ${unsaved}`, fields: { ...own.fields, ...fields } });
    }
    return new QuiverError({
      exit: Exit.partial,
      code: "OUTPUT_NOT_SAVED",
      message: unsaved,
      hint: 'What "output" holds is done, and repeating the command would do it or pay for it again. Take the result from there.',
      fields,
      cause: failure,
    });
  }

  private keep(given: Output): void {
    if (given instanceof Uint8Array) return;
    const output = given instanceof Entry ? given.record : given;
    const characters = typeof output === "string" ? output.length : JSON.stringify(output).length;
    const last = this.kept.at(-1);
    if (typeof output === "string" && typeof last?.output === "string") {
      last.output += output;
      last.characters += characters;
    } else this.kept.push({ output, characters });
    this.characters += characters;
    for (; this.characters > KEPT_CHARACTERS && this.kept.length > 1; this.dropped++) {
      this.characters -= this.kept.shift()?.characters ?? 0;
    }
  }
}
