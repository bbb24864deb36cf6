import { markedEncoding } from "../../../base/files/text-encoding.ts";

export const TEXT = "text/plain";

/** Enough for every signature that the sniffer knows. */
export const HEAD_BYTES = 4100;

/** The media that Gemini reads, by usual extension, in Gemini's spelling. */
const BY_EXTENSION = new Map(
  Object.entries({
    pdf: "application/pdf",
    png: "image/png",
    apng: "image/png",
    jpg: "image/jpeg",
    jpeg: "image/jpeg",
    webp: "image/webp",
    heic: "image/heic",
    heif: "image/heif",
    gif: "image/gif",
    bmp: "image/bmp",
    tif: "image/tiff",
    tiff: "image/tiff",
    wav: "audio/wav",
    mp3: "audio/mp3",
    aif: "audio/aiff",
    aiff: "audio/aiff",
    aac: "audio/aac",
    ogg: "audio/ogg",
    oga: "audio/ogg",
    opus: "audio/ogg",
    flac: "audio/flac",
    m4a: "audio/m4a",
    mp4: "video/mp4",
    m4v: "video/mp4",
    mpg: "video/mpeg",
    mpeg: "video/mpeg",
    mov: "video/mov",
    avi: "video/avi",
    flv: "video/x-flv",
    webm: "video/webm",
    weba: "audio/webm",
    wmv: "video/wmv",
    asf: "video/wmv",
    "3gp": "video/3gpp",
    docx: "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    pptx: "application/vnd.openxmlformats-officedocument.presentationml.presentation",
    odt: "application/vnd.oasis.opendocument.text",
    ods: "application/vnd.oasis.opendocument.spreadsheet",
    odp: "application/vnd.oasis.opendocument.presentation",
  }),
);

// biome-ignore lint/suspicious/noControlCharactersInRegex: no text holds these, though logs hold escapes
const BINARY = /[\u0000-\u0006\u0010-\u0019]/;

function decoded(head: Uint8Array): string | undefined {
  try {
    return new TextDecoder(markedEncoding(head), { fatal: true }).decode(head, { stream: true });
  } catch {
    return undefined;
  }
}

/** The type of a file by its first bytes. `mimeType` is missing where Gemini cannot read that `format`. */
export async function sniff(head: Uint8Array): Promise<{ mimeType?: string | undefined; format: string }> {
  // Text goes first, since some signatures are as short as "BM" and a PDF may open with plain text.
  const text = decoded(head);
  if (text !== undefined && !BINARY.test(text) && !text.startsWith("%PDF-"))
    return { mimeType: TEXT, format: "text" };
  const { fileTypeFromBuffer } = await import("file-type/core");
  const found = await fileTypeFromBuffer(head).catch(() => undefined);
  if (found) return { mimeType: BY_EXTENSION.get(found.ext), format: found.mime };
  // Text in a code page: decoding it names the line and the cure.
  if (!BINARY.test(Buffer.from(head).toString("latin1"))) return { mimeType: TEXT, format: "text" };
  return { format: "binary data" };
}

/** Google fetches a URI itself, so its name is all that we have. */
export function typeOfUri({ hostname, pathname }: URL): string | undefined {
  if (/(^|\.)(youtube\.com|youtu\.be)$/.test(hostname)) return "video/mp4";
  const extension = pathname.split(".").at(-1)?.toLowerCase() ?? "";
  return /^(txt|md|csv|json|xml|html?)$/.test(extension) ? TEXT : BY_EXTENSION.get(extension);
}

/** Whether text of this type reaches the model as plain text. Of such types, a document can only be CSV. */
export function isTextual(mimeType: string): boolean {
  return /^text\/(?!csv)|[/+](json|xml|yaml|javascript)\b/.test(mimeType);
}
