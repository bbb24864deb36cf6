import { Exit, QuiverError } from "../../base/error.ts";
import { pathOf } from "../shared/paths.ts";
import { standardSizeError } from "../shared/values/limits.ts";
import type { Write } from "../shared/wire.ts";
import type { Firestore } from "./connection.ts";

export type Edition = "standard" | "enterprise";

const asked = new WeakMap<Firestore, Promise<Edition | undefined>>();

async function askEdition(firestore: Firestore): Promise<Edition | undefined> {
  try {
    const { name, databaseEdition } = await firestore.read(() => firestore.describe());
    if (databaseEdition === "ENTERPRISE") return "enterprise";
    return name === undefined ? undefined : "standard";
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) throw error;
    // An emulator has no Admin API, and is Standard unless it is started otherwise.
    return error.exit === Exit.notFound ? "standard" : undefined;
  }
}

/**
 * The database's edition, or undefined in a dry run or where the server will not say. It costs a round
 * trip, so ask only where the editions would differ.
 */
export async function editionOf(firestore: Firestore): Promise<Edition | undefined> {
  if (firestore.runtime.dryRun) return undefined;
  if (!asked.has(firestore)) asked.set(firestore, askEdition(firestore));
  return asked.get(firestore);
}

/** Passes on the steps of a plan, and fails at one that is too large for this database, before any is sent. */
export async function* withinSizeLimit<Step extends { write: Write; place?: string }>(
  firestore: Firestore,
  steps: AsyncIterable<Step>,
): AsyncGenerator<Step> {
  for await (const step of steps) {
    const { name = "", fields } = step.write.update ?? {};
    const error = fields && standardSizeError(name, fields);
    if (error && (await editionOf(firestore)) === "standard") {
      throw error.with({ message: `${step.place ?? pathOf(name)}: ${error.message}` });
    }
    yield step;
  }
}
