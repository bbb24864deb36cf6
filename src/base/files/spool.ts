import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Exit, messageOf, QuiverError } from "../error.ts";
import { MIB } from "./input-file.ts";

const BLOCK_CHARACTERS = MIB / 4;
const BLOCKS_IN_MEMORY = 16;

/** A temporary file that has no name, so that not even a kill leaves it behind. Undefined if none can be made. */
function openNameless(): number | undefined {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), "quiver-"));
    return openSync(join(folder, "spool"), "wx+", 0o600);
  } catch {
    return undefined;
  } finally {
    try {
      if (folder) rmSync(folder, { recursive: true });
    } catch {
      // Some file systems keep the name of an open file.
    }
  }
}

/** JSON values that wait to be read back in order: in memory while they are few, then in a temporary file. */
export class Spool<Item> {
  private open: string[] = [];
  private characters = 0;
  /** Each a JSON array: its text, or its length in the file. */
  private readonly blocks: (string | number)[] = [];
  private descriptor: number | undefined;

  add(item: Item): void {
    const text = JSON.stringify(item);
    this.open.push(text);
    this.characters += text.length;
    if (this.characters >= BLOCK_CHARACTERS) this.endBlock();
  }

  *items(): Generator<Item> {
    this.endBlock();
    let position = 0;
    for (const block of this.blocks) {
      if (typeof block === "string") yield* JSON.parse(block);
      else {
        yield* JSON.parse(this.read(position, block));
        position += block;
      }
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private endBlock(): void {
    if (this.open.length === 0) return;
    const text = `[${this.open.join(",")}]`;
    [this.open, this.characters] = [[], 0];
    if (this.blocks.length === BLOCKS_IN_MEMORY) this.descriptor = openNameless();
    this.blocks.push(this.descriptor === undefined ? text : this.write(this.descriptor, text));
  }

  private write(descriptor: number, text: string): number {
    try {
      writeFileSync(descriptor, text);
      return Buffer.byteLength(text);
    } catch (error) {
      throw new QuiverError({
        exit: Exit.failed,
        code: "TEMPORARY_FILE_FAILED",
        message: `cannot keep the rows in ${tmpdir()} until their columns are known: ${messageOf(error)}`,
        hint: "Set TMPDIR to a folder with more room, or ask for JSON, which needs none.",
      });
    }
  }

  private read(position: number, length: number): string {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const count = readSync(this.descriptor ?? -1, bytes, done, length - done, position + done);
      if (count === 0) throw new Error("a temporary file was cut short");
      done += count;
    }
    return bytes.toString();
  }
}
