const ANY_RUN = 0;
const ANY_ONE = 1;
type Piece = string | typeof ANY_RUN | typeof ANY_ONE;

const isAscii = (text: string) => !/[^\0-\x7f]/.test(text);

/** Through the capital, so that σ and ς meet. One character stays one, so that `_` still matches ß. */
function foldCharacter(character: string): string {
  const [capital = character, more] = character.toUpperCase();
  const [folded = character] = (more ? character : capital).toLowerCase();
  return folded;
}

/** Text that is equal for two texts that differ only in letter case. */
export function foldCase(text: string): string {
  return isAscii(text) ? text.toLowerCase() : Array.from(text, foldCharacter).join("");
}

function piecesOf(pattern: string, escaper: string | undefined): Piece[] {
  const pieces: Piece[] = [];
  let escaped = false;
  for (const character of pattern) {
    if (escaped) pieces.push(foldCharacter(character));
    else if (character !== escaper)
      pieces.push(character === "%" ? ANY_RUN : character === "_" ? ANY_ONE : foldCharacter(character));
    escaped = !escaped && character === escaper;
  }
  // As in SQLite, a pattern that ends in its escape matches nothing.
  return escaped ? [...pieces, ""] : pieces;
}

/** SQL's LIKE in any script. It goes back only to the last `%`, where a regular expression could take for ever. */
export function likeMatcher(pattern: string, escaper?: string): (text: string) => boolean {
  const pieces = piecesOf(pattern, escaper);
  return (text) => {
    const characters = isAscii(text) ? text.toLowerCase() : Array.from(text, foldCharacter);
    let piece = 0;
    let run: { piece: number; at: number } | undefined;
    for (let at = 0; at < characters.length; ) {
      if (pieces[piece] === ANY_RUN) run = { piece: ++piece, at };
      else if (pieces[piece] === ANY_ONE || pieces[piece] === characters[at]) {
        piece++;
        at++;
      } else if (run) {
        piece = run.piece;
        at = ++run.at;
      } else return false;
    }
    while (pieces[piece] === ANY_RUN) piece++;
    return piece === pieces.length;
  };
}
