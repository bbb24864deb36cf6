import * as z from "zod/mini";
import type { Store } from "../../state/store.ts";
import { forgetCosts } from "../client/limiter/spend-caps.ts";

const limitRow = z.object({ model: z.string(), account: z.string(), name: z.string(), value: z.number() });

/**
 * Forgets what replies have taught (limits, pauses, open breakers), and unless `learnedOnly` the user's
 * settings too. Returns the settings that went, so that they can be set again. The ledger stays.
 */
export function resetLimits(store: Store, { model, learnedOnly }: { model?: string; learnedOnly: boolean }) {
  const ofModel = "model = coalesce(?, model)";
  return store.transaction(() => {
    store.run(`DELETE FROM health WHERE ${ofModel}`, model ?? null);
    store.run(`DELETE FROM limits WHERE source = 'learned' AND ${ofModel}`, model ?? null);
    if (learnedOnly) return [];
    forgetCosts(store, Date.now());
    return store.all(
      limitRow,
      `DELETE FROM limits WHERE ${ofModel} RETURNING model, account, name, value`,
      model ?? null,
    );
  });
}
