import { type QuiverError, usageError } from "../error.ts";

/** The encoding that a file's first bytes reveal: a byte-order mark, or the zero bytes of UTF-16. */
export function markedEncoding(head: Uint8Array): string | undefined {
  const [first, second, third, fourth] = head;
  const utf32 = first === 0 ? second === 0 && (third === 0 || third === 0xfe) : third === 0 && fourth === 0;
  if (utf32) throw usageError("the text is in UTF-32, or is not text", "Save it as UTF-8.");
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}

function lineFeedsBefore(text: string, end: number): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < end; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** A code page cannot be told from its bytes, so we name the place and let the user say. */
export function undecodable(
  bytes: Uint8Array,
  encoding: string,
  linesBefore: number,
  hint: string,
): QuiverError {
  const lenient = new TextDecoder(encoding).decode(bytes);
  // A piece of a longer text may open with the tail of a character, which is no fault.
  const fault = lenient.indexOf("\ufffd", linesBefore > 0 ? 3 : 0);
  const line = linesBefore + 1 + lineFeedsBefore(lenient, fault);
  return usageError(`line ${line} is not valid ${encoding.toUpperCase()} text`, hint);
}

export function decodeText(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes) ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw undecodable(
      bytes,
      encoding,
      0,
      "Save it as UTF-8, for example: iconv -f windows-1252 -t utf-8 FILE",
    );
  }
}
