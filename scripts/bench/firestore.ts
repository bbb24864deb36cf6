import { join } from "node:path";
import {
  installedEmulators,
  LOCAL_PROJECT,
  type LocalFirestore,
  startLocalFirestore,
} from "../local-firestore.ts";
import type { Bench, CommandLine } from "./bench.ts";

/** Starts fireemu where there is one: the quicker the server, the more a figure says about the client. */
export async function benchFirestore(bench: Bench): Promise<LocalFirestore> {
  const firestore = await startLocalFirestore(installedEmulators().at(-1));
  Object.assign(bench.env, { FIRESTORE_EMULATOR_HOST: firestore.host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT });
  return firestore;
}

export function sdkScript(...args: string[]): CommandLine {
  return [process.execPath, join(import.meta.dirname, "sdk", "firestore.ts"), ...args];
}
