const HEADER_BYTES = 44;
const SAMPLE_BYTES = 2;

/** What goes before 16-bit PCM to make it a WAV file. */
export function wavHeader(dataBytes: number, rate: number, channels = 1): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.write("RIFF");
  bytes.writeUInt32LE(HEADER_BYTES - 8 + dataBytes, 4);
  bytes.write("WAVEfmt ", 8);
  bytes.writeUInt32LE(16, 16);
  bytes.writeUInt16LE(1, 20); // integer PCM
  bytes.writeUInt16LE(channels, 22);
  bytes.writeUInt32LE(rate, 24);
  bytes.writeUInt32LE(rate * channels * SAMPLE_BYTES, 28);
  bytes.writeUInt16LE(channels * SAMPLE_BYTES, 32);
  bytes.writeUInt16LE(SAMPLE_BYTES * 8, 34);
  bytes.write("data", 36);
  bytes.writeUInt32LE(dataBytes, 40);
  return bytes;
}
