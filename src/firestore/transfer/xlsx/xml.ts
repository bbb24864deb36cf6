import { TextDecoder } from "node:util";
import { Parser } from "saxen";
import { messageOf } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { type Archive, workbookDamage } from "./archive.ts";

/** A cell holds 32,767 characters, each of which may be spelled as an entity. */
export const LONGEST_TEXT = MIB;
const DEEPEST = 100;
const ENTITIES: Record<string, string> = { amp: "&", apos: "'", gt: ">", lt: "<", quot: '"' };

export type Attributes = Record<string, string | undefined>;

/** Elements come without their prefix, since writers choose their own. Attributes' values are not decoded. */
export interface XmlListener {
  open(name: string, attributes: () => Attributes, parent: string | undefined): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** saxen's own decoder cuts a character beyond U+FFFF, such as an emoji, to 16 bits. */
export function decodeEntities(text = ""): string {
  return text.replace(
    /&(?:#(\d{1,7})|#x([\da-fA-F]{1,6})|(amp|apos|gt|lt|quot));/g,
    (whole, ten, hex, name) => {
      const code = ten ? Number(ten) : Number.parseInt(hex, 16);
      return name ? (ENTITIES[name] ?? whole) : code <= 0x10ffff ? String.fromCodePoint(code) : whole;
    },
  );
}

/** Office writes a character that XML lacks as `_x000D_`, and such text itself as `_x005F_x000D_`. */
export function decodeControls(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

const localName = (name: string) => name.slice(name.indexOf(":") + 1);

function decoderFor([first, second]: Buffer): TextDecoder {
  const encoding = first === 0xff && second === 0xfe ? "utf-16le" : first === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding, { fatal: true });
}

/** Parses a part, and pauses after each piece, so that the caller can take what the listener has gathered. */
export async function* parseInSteps(
  archive: Archive,
  part: string,
  maxBytes: number,
  listener: XmlListener,
): AsyncGenerator<void> {
  const fail = (error: unknown) => {
    throw workbookDamage(`${part}: ${messageOf(error)}`);
  };
  const parents: string[] = [];
  let sinceTag = 0;
  let started = false;
  const parser = new Parser()
    .on("error", fail)
    .on("warn", fail)
    .on("openTag", (tag, attributes) => {
      const name = localName(tag);
      sinceTag = 0;
      started = true;
      listener.open(name, () => attributes() || {}, parents.at(-1));
      if (parents.push(name) > DEEPEST) fail(`elements nest more than ${DEEPEST} deep`);
    })
    .on("closeTag", () => {
      const name = parents.pop() ?? "";
      listener.close?.(name);
    })
    .on("text", (text) => listener.text?.(decodeEntities(text.replace(/\r\n?/g, "\n"))))
    .on("cdata", (text) => listener.text?.(text));

  let decoder: TextDecoder | undefined;
  for await (const chunk of archive.chunks(part, maxBytes)) {
    decoder ??= decoderFor(chunk);
    let text = "";
    try {
      text = decoder.decode(chunk, { stream: true });
    } catch {
      fail("its text is not valid Unicode");
    }
    sinceTag += text.length;
    parser.write(text);
    if (sinceTag > LONGEST_TEXT) fail("it holds a text that is longer than any cell");
    yield;
  }
  parser.end();
  if (!started || parents.length > 0) fail("it ends early");
  yield;
}

export async function parsePart(archive: Archive, part: string, maxBytes: number, listener: XmlListener) {
  for await (const _ of parseInSteps(archive, part, maxBytes, listener));
}

/** Gathers a string that may be in several runs of formatting, without the phonetic hints beside them. */
export class RichText {
  private gathered = "";
  private inText = false;

  open(name: string, parent: string | undefined): void {
    this.inText = name === "t" && parent !== "rPh";
  }

  add(text: string): void {
    if (!this.inText) return;
    this.gathered += text;
    if (this.gathered.length > LONGEST_TEXT)
      throw workbookDamage("it holds a text that is longer than any cell");
  }

  close(): void {
    this.inText = false;
  }

  take(): string {
    const { gathered } = this;
    this.gathered = "";
    return decodeControls(gathered);
  }
}
