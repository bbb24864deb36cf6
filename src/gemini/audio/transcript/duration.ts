import { MIB } from "../../../base/files/input-file.ts";
import type { LocalFile } from "../../shared/attachments/local-files.ts";

const CLUSTER = Buffer.from("1f43b675", "hex");
const TIMESTAMP = 0xe7;
const TAIL_BYTES = 8 * MIB;

/** A browser's recording states no length. Its last cluster starts, in milliseconds, just before the end. */
function lastClusterSeconds({ size, read }: LocalFile): number | undefined {
  const tail = Buffer.from(read(Math.max(0, size - TAIL_BYTES), Math.min(size, TAIL_BYTES)));
  for (let at = tail.lastIndexOf(CLUSTER); at > 0; at = tail.lastIndexOf(CLUSTER, at - 1)) {
    const element = at + CLUSTER.length + Math.clz32(tail[at + CLUSTER.length] ?? 0) - 23;
    const width = (tail[element + 1] ?? 0) - 0x80;
    if (tail[element] === TIMESTAMP && width >= 1 && width <= 6 && element + 2 + width <= tail.length)
      return tail.readUIntBE(element + 2, width) / 1000;
  }
  return undefined;
}

/** How long a recording plays, where its container tells. */
export async function secondsIn(file: LocalFile): Promise<number | undefined> {
  const { parseFile } = await import("music-metadata");
  const metadata = await parseFile(file.path, { duration: true, skipCovers: true }).catch(() => undefined);
  return (
    metadata?.format.duration || (file.mimeType.endsWith("/webm") ? lastClusterSeconds(file) : undefined)
  );
}
