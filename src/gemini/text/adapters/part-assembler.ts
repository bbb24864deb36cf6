import type { FunctionCall, PartialArg, Part as WirePart } from "@google/genai";

/** `$.trip.stops[0]['first name']`, as keys and indexes. */
function pathOf(jsonPath: string): (string | number)[] {
  return [...jsonPath.matchAll(/\.([^.[]+)|\[(\d+)\]|\[(['"])(.*?)\3\]/g)].map(
    ([, name, index, , quoted]) => name ?? quoted ?? Number(index),
  );
}

/** A copy of `holder` with the piece put in at `path`. A string goes on from where it had got to. */
function withPiece(holder: unknown, [key, ...rest]: (string | number)[], piece: PartialArg): unknown {
  if (key === undefined) {
    if (piece.stringValue === undefined) return piece.numberValue ?? piece.boolValue ?? null;
    return (typeof holder === "string" ? holder : "") + piece.stringValue;
  }
  if (typeof key === "number") {
    const items: unknown[] = Array.isArray(holder) ? holder : [];
    return items.toSpliced(key, 1, withPiece(items[key], rest, piece));
  }
  const fields = new Map(Object.entries(holder ?? {}));
  return Object.fromEntries(fields.set(key, withPiece(fields.get(key), rest, piece)));
}

function isPlainText(part: WirePart): boolean {
  return part.text !== undefined && Object.keys(part).every((key) => key === "text" || key === "thought");
}

/**
 * The parts of one model turn, gathered from a stream's chunks to be sent back. Pieces of plain text are
 * joined. A part with a signature is kept exactly as it came, since the model checks it.
 */
export class PartAssembler {
  readonly parts: WirePart[] = [];
  /** On Vertex AI a call's arguments may come in pieces. */
  private openCall: FunctionCall | undefined;

  get calls(): FunctionCall[] {
    return this.parts.flatMap(({ functionCall }) => functionCall ?? []);
  }

  add(part: WirePart): void {
    const last = this.parts.at(-1);
    if (part.functionCall) this.addCall(part, part.functionCall);
    else if (!isPlainText(part)) this.parts.push(part);
    else if (last && isPlainText(last) && last.thought === part.thought)
      last.text = `${last.text}${part.text}`;
    else if (part.text !== "") this.parts.push({ ...part });
  }

  private addCall(part: WirePart, { partialArgs = [], willContinue, ...whole }: FunctionCall): void {
    const call = (whole.name ? undefined : this.openCall) ?? whole;
    if (call.name && call === whole) this.parts.push({ ...part, functionCall: call });
    for (const piece of partialArgs) {
      const args = withPiece(call.args, pathOf(piece.jsonPath ?? ""), piece);
      call.args = Object.fromEntries(Object.entries(args ?? {}));
    }
    this.openCall = willContinue ? call : undefined;
  }
}
