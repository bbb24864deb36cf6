import { isUtf8 } from "node:buffer";
import { damageError } from "./damage.ts";

export const Wire = { varint: 0, fixed64: 1, bytes: 2, group: 3, groupEnd: 4, fixed32: 5 } as const;

/** What precedes a field: its number, and how its value is laid out. */
export const tag = (field: number, wire: number) => field * 8 + wire;

const LONGEST_VARINT = 10;
const DEEPEST_GROUP = 32;

const malformed = (problem: string) => damageError(`the record is malformed: ${problem}`);

export function utf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw malformed("its text is not UTF-8");
}

/** Reads one protobuf message, proto2's groups included. Nothing is read past its end, or repaired. */
export class MessageReader {
  private readonly buffer: Buffer;
  private at = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  /** The next field's tag, or 0 at the end of the message, or of the group whose field number is given. */
  next(group?: number): number {
    if (group === undefined && this.at === this.buffer.length) return 0;
    const found = this.uint();
    if (group !== undefined && found === tag(group, Wire.groupEnd)) return 0;
    if (found < 8 || found >= 2 ** 32) throw malformed("a field has no valid number");
    return found;
  }

  /** Exact up to 2^53. */
  uint(): number {
    let value = 0;
    for (let count = 0, scale = 1; count < LONGEST_VARINT; count++, scale *= 128) {
      const byte = this.buffer[this.advance(1)] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed("a number is too long");
  }

  int64(): bigint {
    const start = this.at;
    const rounded = this.uint();
    if (Number.isSafeInteger(rounded)) return BigInt(rounded);
    const digits = this.buffer.subarray(start, this.at);
    return BigInt.asIntN(
      64,
      digits.reduceRight((value, byte) => (value << 7n) | BigInt(byte & 0x7f), 0n),
    );
  }

  double(): number {
    return this.buffer.readDoubleLE(this.advance(8));
  }

  bytes(): Buffer {
    const start = this.advance(this.uint());
    return this.buffer.subarray(start, this.at);
  }

  text(): string {
    return utf8(this.bytes());
  }

  message(): MessageReader {
    return new MessageReader(this.bytes());
  }

  /** Moves past the value of a field that is of no interest. */
  skip(found: number, depth = 0): void {
    const wire = found % 8;
    if (wire === Wire.varint) this.uint();
    else if (wire === Wire.fixed64) this.advance(8);
    else if (wire === Wire.fixed32) this.advance(4);
    else if (wire === Wire.bytes) this.advance(this.uint());
    else if (wire === Wire.group && depth < DEEPEST_GROUP) {
      const group = found >>> 3;
      for (let inner = this.next(group); inner; inner = this.next(group)) this.skip(inner, depth + 1);
    } else throw malformed(`field ${found >>> 3} has no valid layout`);
  }

  /** Returns where the bytes start. */
  private advance(count: number): number {
    if (count > this.buffer.length - this.at) throw malformed("a field runs past its end");
    this.at += count;
    return this.at - count;
  }
}
