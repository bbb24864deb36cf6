/** A medium as a reply holds it: its bytes in base64, or only where Google keeps it. */
export interface MediaPiece {
  mimeType: string | undefined;
  data?: string | undefined;
  uri?: string | undefined;
  sampleRate?: number | undefined;
  channels?: number | undefined;
}

export interface Medium extends Omit<MediaPiece, "data" | "uri"> {
  bytes: Buffer;
}

/** How WAV, tagged MP3, FLAC, WebM and MP4 files begin. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: WebM's signature holds one
const FILE_START = /^(RIFF|ID3[\x02-\x04]|fLaC|\x1aE\xdf\xa3|.{4}ftyp)/s;

/** Sound and video are streamed in pieces, of which only the first begins a file. */
export function joinPieces(pieces: readonly MediaPiece[]): Medium[] {
  const media: (Omit<Medium, "bytes"> & { chunks: Buffer[] })[] = [];
  for (const { data, uri: _, ...format } of pieces) {
    if (!data) continue;
    const bytes = Buffer.from(data, "base64");
    const last = media.at(-1);
    const alike = format.mimeType === undefined || format.mimeType === last?.mimeType;
    const streamed = alike && /^(audio|video)\//.test(last?.mimeType ?? "");
    if (last && streamed && !FILE_START.test(bytes.toString("latin1", 0, 8))) last.chunks.push(bytes);
    else media.push({ ...format, chunks: [bytes] });
  }
  return media.map(({ chunks, ...format }) => ({ ...format, bytes: Buffer.concat(chunks) }));
}
