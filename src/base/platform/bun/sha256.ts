declare const Bun: {
  CryptoHasher: new (
    algorithm: "sha256",
  ) => { update(content: string | Uint8Array): { digest(encoding: "hex"): string } };
};

/** Loading node:crypto takes a tenth of a whole call, and most calls want no more of it than this. */
export function sha256Hex(content: string | Uint8Array): string {
  return new Bun.CryptoHasher("sha256").update(content).digest("hex");
}
