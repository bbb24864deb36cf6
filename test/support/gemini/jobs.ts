import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as fc from "fast-check";

/** A handler that acts as `handle` does, and then never replies, or breaks the connection. */
export function unanswered(handle, how = "hang") {
  return (request, response) => {
    handle(request, response);
    if (how === "drop") response.socket.destroy();
  };
}

/** Makes every job that a sandbox has recorded an hour older. */
export function ageJobs(box) {
  const database = new DatabaseSync(join(box.stateDir, "jobs.db"));
  database.exec("UPDATE jobs SET created = created - 3600000");
  database.close();
}

/** Seeded byte offsets into `text`, short of its last few bytes. */
export function randomOffsets(text, count) {
  return fc.sample(fc.noBias(fc.nat(Buffer.byteLength(text) - 6)), { numRuns: count });
}
