import {
  installedEmulators,
  NO_EMULATOR,
  startLocalFirestore,
} from "../../src/firestore/emulator/local-firestore.ts";

/** Starts each installed emulator once for the whole run. Tests keep apart by project id. */
export default async function setup({ provide }) {
  const kinds = installedEmulators();
  if (kinds.length === 0) throw new Error(NO_EMULATOR);
  const running = await Promise.all(kinds.map((kind) => startLocalFirestore(kind)));
  provide(
    "emulators",
    running.map(({ kind, host }) => ({ kind, host })),
  );
  return async () => {
    await Promise.all(running.map((emulator) => emulator.stop()));
  };
}
