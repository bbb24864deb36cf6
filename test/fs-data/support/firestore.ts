import { randomUUID } from "node:crypto";
import { Firestore } from "@google-cloud/firestore";
import { describe, inject, onTestFinished } from "vitest";
import { sandbox } from "../../support/sandbox.ts";

const emulators = inject("emulators");

/** The quicker emulator, for tests of behaviour that does not depend on the server. */
export const anyEmulator = emulators.at(-1);

/** The same server, reached as production is: by URL, with credentials, paced, and four batches at once. */
export const asProduction = { ...anyEmulator, production: true };

/**
 * Defines a suite twice: for the first installed emulator as an emulator, and for the last as production.
 * With both installed, that is each server once and each way once.
 */
export function onEachEmulator(title, define) {
  describe(`${title} (${emulators[0].kind})`, () => define(emulators[0]));
  describe(`${title} (${asProduction.kind} as production)`, () => define(asProduction));
}

/** The variables that send fs-data to `host`, which is the emulator or stands in front of it. */
export function endpointEnv({ production }, host) {
  // fireemu takes no other token.
  return production
    ? {
        FIRESTORE_EMULATOR_HOST: "",
        QUIVER_FIRESTORE_URL: `http://${host}`,
        GOOGLE_OAUTH_ACCESS_TOKEN: "owner",
      }
    : { FIRESTORE_EMULATOR_HOST: host };
}

/** Google's own client: the independent reader and writer. */
export function sdkClient(emulator, projectId, databaseId = "(default)") {
  const db = new Firestore({ projectId, databaseId, host: emulator.host, ssl: false, useBigInt: true });
  onTestFinished(() => db.terminate());
  return db;
}

/** A sandbox for fs-data with an empty project of its own. `db` is Google's client on the same project. */
export async function database(emulator = anyEmulator, documents = {}) {
  const project = `demo-${randomUUID().slice(0, 13)}`;
  const box = await sandbox("fs-data", {
    ...endpointEnv(emulator, emulator.host),
    GOOGLE_CLOUD_PROJECT: project,
  });
  const db = sdkClient(emulator, project);

  async function seed(contents) {
    const entries = Object.entries(contents);
    while (entries.length > 0) {
      const batch = db.batch();
      for (const [path, data] of entries.splice(0, 500)) batch.set(db.doc(path), data);
      await batch.commit();
    }
  }
  await seed(documents);

  return {
    ...box,
    db,
    emulator,
    project,
    seed,
    /** A document's data, or undefined. Integers are BigInts, so a plain number is a double. */
    stored: async (path) => (await db.doc(path).get()).data(),
    /** A collection's data by id. */
    contents: async (path) =>
      Object.fromEntries((await db.collection(path).get()).docs.map((doc) => [doc.id, doc.data()])),
    /** The paths that a list command prints, without its cursor line. */
    paths: async (args) => (await box.ok(args)).records.flatMap(({ path }) => path ?? []),
  };
}

/** `{"items/i000": make(0), …}`. */
export function numbered(collection, count, make = (n) => ({ n })) {
  const entry = (_, n) => [`${collection}/i${String(n).padStart(4, "0")}`, make(n)];
  return Object.fromEntries(Array.from({ length: count }, entry));
}

/** Follows a list's cursors to its end, and returns each page's records. */
export async function pages(box, args) {
  const all = [];
  for (let cursor = []; cursor; ) {
    const { records } = await box.ok([...args, ...cursor]);
    cursor = records.at(-1)?.more && ["--cursor", records.pop().cursor];
    all.push(records);
  }
  return all;
}
