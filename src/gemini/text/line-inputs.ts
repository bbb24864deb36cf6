import { QuiverError, usageError } from "../../base/error.ts";
import { inputChunks, inputName, MIB } from "../../base/files/input-file.ts";
import { textLines, textPieces } from "../../base/files/text-stream.ts";

const MOST_CHARACTERS = 64 * MIB;
const MOST_LINES = 2_000_000;

/** The lines of a file that hold anything, trimmed. All are read before the first is paid for. */
export async function readLineInputs(
  path: string,
  signal: AbortSignal,
  encoding?: string,
): Promise<string[]> {
  const lines: string[] = [];
  let characters = 0;
  try {
    for await (const { text } of textLines(
      textPieces(inputChunks(path, signal), encoding),
      MOST_CHARACTERS / 2,
    )) {
      characters += text.length;
      if (lines.push(text.trim()) <= MOST_LINES && characters <= MOST_CHARACTERS) continue;
      throw usageError(
        `it is larger than the limit of ${MOST_CHARACTERS / MIB} MiB or ${MOST_LINES} lines`,
        "Split the file.",
      );
    }
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    const place = error.message.startsWith("cannot read") ? "" : `${inputName(path)}: `;
    throw error.with({ message: `--lines: ${place}${error.message}` });
  }
  return lines;
}
