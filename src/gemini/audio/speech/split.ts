import type { Turn } from "./script.ts";

/** Speech takes about as long for each byte of UTF-8 in any script. */
export const BYTES_PER_SECOND = 15;
/** About two minutes. The model can do eleven, but a kill loses the requests in flight, and replies are held whole. */
export const PIECE_BYTES = 1800;
const MOST_SPEAKERS = 2;

const TITLES = "Mr|Mrs|Ms|Dr|Prof|St|Sr|Jr|Mt|No|Fig|vs|e\\.g|i\\.e|\\p{Lu}";
/** Where to cut, from the best place to the worst: sentences, lines, clauses, words. */
const BREAKS = [
  new RegExp(
    `(?:(?<!(?:^|[\\s.(])(?:${TITLES}))\\.|[!?…।؟۔])["'”’»)\\]]*\\s+(?![\\s\\p{Ll}])|[。！？]+[」』”）]*\\s*|\\n\\s*\\n`,
    "gu",
  ),
  /[.!?]\s+|\n/g,
  /[,;:—]\s+|[、，；]/g,
  /\s+/g,
];

/** How much of `text` goes into `room` bytes, ending at the best of `breaks`. Zero where there is none. */
function fitting(text: string, room: number, breaks: readonly RegExp[]): number {
  const { read } = new TextEncoder().encodeInto(text.slice(0, room + 1), new Uint8Array(room));
  if (read === text.length) return read;
  for (const pattern of breaks) {
    // One character more shows whether a full stop at the edge ends its sentence.
    const ends = [...text.slice(0, read + 1).matchAll(pattern)].map((found) => found.index + found[0].length);
    const end = ends.findLast((at) => at <= read);
    if (end) return end;
  }
  return breaks.length === BREAKS.length ? read : 0;
}

/** Groups turns into requests of at most two speakers and `most` bytes, cutting long turns at sentences. */
export function splitTurns(turns: readonly Turn[], most = PIECE_BYTES): Turn[][] {
  const pieces: Turn[][] = [];
  let piece: Turn[] = [];
  let room = most;
  const close = () => {
    if (piece.length > 0) pieces.push(piece);
    [piece, room] = [[], most];
  };
  for (const turn of turns) {
    if (new Set([...piece, turn].map(({ speaker }) => speaker.name)).size > MOST_SPEAKERS) close();
    for (let rest = turn.text.trim(); rest; ) {
      const length = fitting(rest, room, piece.length === 0 ? BREAKS : BREAKS.slice(0, 1));
      const text = rest.slice(0, length).trim();
      if (text) piece.push({ ...turn, text });
      room -= Buffer.byteLength(text);
      rest = rest.slice(length).trimStart();
      if (rest) close();
    }
  }
  close();
  return pieces;
}
