import { sha256Hex } from "#platform/sha256.ts";

/** SHA-256 in hex: a name for content, or for an identity that must not be stored itself. */
export const digest: (content: string | Uint8Array) => string = sha256Hex;
