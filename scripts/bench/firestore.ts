import { join } from "node:path";
import {
  installedEmulators,
  LOCAL_PROJECT,
  type LocalFirestore,
  startLocalFirestore,
} from "../../src/firestore/emulator/local-firestore.ts";
import type { Bench, CommandLine } from "./bench.ts";

/** By default fireemu, where there is one: it has no JIT to warm up, so its times are steady. */
export async function benchFirestore(
  bench: Bench,
  kind = installedEmulators().at(-1),
): Promise<LocalFirestore> {
  const firestore = await startLocalFirestore(kind);
  Object.assign(bench.env, { FIRESTORE_EMULATOR_HOST: firestore.host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT });
  return firestore;
}

export function sdkScript(...args: string[]): CommandLine {
  return [process.execPath, join(import.meta.dirname, "sdk", "firestore.ts"), ...args];
}
