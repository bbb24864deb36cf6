import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { LiveEvent } from "./events.ts";
import type { LiveClient } from "./live-client.ts";
import { Playout } from "./playout.ts";
import { StreamInput } from "./stream-input.ts";

export interface StreamOptions {
  /** The input is bare PCM, and not JSON Lines. */
  raw: boolean;
  rate: number;
  encoding?: string;
  paced: boolean;
}

/** Both directions at once. Input that cannot be read ends the input, and is told once the replies are in. */
export async function* stream(
  { signal, dryRun }: Runtime,
  client: LiveClient,
  bytes: AsyncIterable<Buffer>,
  { raw, rate, encoding, paced }: StreamOptions,
): AsyncGenerator<LiveEvent> {
  const input = new StreamInput(client, rate);
  let failure: unknown;
  if (!dryRun) {
    void (raw ? input.readPcm(bytes) : input.readLines(bytes, encoding))
      .catch((error: unknown) => {
        failure = error;
      })
      .then(() => input.end());
  }
  const playout = new Playout(paced);
  try {
    yield* playout.play(client.events(), signal);
  } finally {
    client.hangUp();
    await playout.abandon();
  }
  if (failure) throw failure;
  if (input.rejected === 0) return;
  throw new QuiverError({
    exit: Exit.partial,
    code: "PARTLY_DONE",
    message: `${input.rejected} of the input's lines could not be sent`,
    fields: { failed: input.rejected },
    hint: 'Each has a {"type":"rejected"} event that says why. The other lines were sent.',
  });
}
