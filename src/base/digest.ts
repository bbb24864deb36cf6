import { createHash } from "node:crypto";

/** SHA-256 in hex: a name for content, or for an identity that must not be stored itself. */
export function digest(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}
