// npm run emulator: keeps a local Firestore running until Ctrl-C.
import { once } from "node:events";
import { messageOf } from "../src/base/error.ts";
import { LOCAL_PROJECT, startLocalFirestore } from "../src/firestore/emulator/local-firestore.ts";

try {
  const firestore = await startLocalFirestore();
  console.log(`# A local Firestore (${firestore.kind}) is running. Ctrl-C stops it and drops its data.
# In another shell:
export FIRESTORE_EMULATOR_HOST=${firestore.host}
export GOOGLE_CLOUD_PROJECT=${LOCAL_PROJECT}`);
  await Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  await firestore.stop();
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
