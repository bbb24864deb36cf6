// What a user would write with Google's Node library, for comparison: get PATH | import FILE | export COLLECTION FILE
import { once } from "node:events";
import { createReadStream, createWriteStream } from "node:fs";
import { createInterface } from "node:readline";
import { Firestore, QueryDocumentSnapshot } from "@google-cloud/firestore";

const [task, subject = "", file = ""] = process.argv.slice(2);
const db = new Firestore({ projectId: process.env.GOOGLE_CLOUD_PROJECT, ...(await overTls()) });

/** Over TLS it is handed a token, since the library keeps none between runs and would first ask for one. */
async function overTls() {
  const { BENCH_TLS_HOST: host, BENCH_TOKEN: token } = process.env;
  if (!host) return {};
  const authClient = new (await import("google-auth-library")).OAuth2Client();
  authClient.setCredentials({ access_token: token });
  return { host, authClient };
}

if (task === "get") console.log(JSON.stringify((await db.doc(subject).get()).data()));

if (task === "import") {
  // Without this it would keep to production's ramp, which fs-data does not do on an emulator.
  const writer = db.bulkWriter({ throttling: false });
  for await (const line of createInterface({ input: createReadStream(subject) })) {
    const { path, data } = JSON.parse(line);
    void writer.create(db.doc(path), data);
  }
  await writer.close();
}

if (task === "export") {
  const output = createWriteStream(file);
  const documents: AsyncIterable<unknown> = db.collection(subject).stream();
  for await (const document of documents) {
    if (!(document instanceof QueryDocumentSnapshot)) continue;
    const line = `${JSON.stringify({ path: document.ref.path, data: document.data() })}\n`;
    if (!output.write(line)) await once(output, "drain");
  }
  await once(output.end(), "close");
}

await db.terminate();
