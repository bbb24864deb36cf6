import { once } from "node:events";
import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import {
  installedEmulators,
  LOCAL_PROJECT,
  startLocalFirestore,
} from "../../firestore/emulator/local-firestore.ts";

export default command({
  summary: "Run a local Firestore until Ctrl-C, and print the variables that point at it",
  details:
    "It needs no Google account, listens on a free loopback port, and keeps its data in memory. " +
    "It is Google's emulator where that is installed, and otherwise fireemu.",
  effect: "local",
  input: {},
  examples: ["emulator"],
  async *run(_, { dryRun, signal, progress }) {
    if (dryRun) throw new DryRun({ start: installedEmulators()[0] ?? null });
    const firestore = await startLocalFirestore();
    try {
      yield `# A local Firestore (${firestore.kind}) is running. Ctrl-C stops it and drops its data.
# In another shell:
export FIRESTORE_EMULATOR_HOST=${firestore.host}
export GOOGLE_CLOUD_PROJECT=${LOCAL_PROJECT}
`;
      progress(`serving ${firestore.host}`);
      if (!signal.aborted) await once(signal, "abort");
    } finally {
      await firestore.stop();
    }
  },
});
