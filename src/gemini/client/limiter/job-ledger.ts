import type { Store } from "../../../state/store.ts";
import { type Bill, NO_CHARGE } from "../pricing/bill.ts";
import { TOKEN_KINDS, type Usage } from "../usage.ts";
import { billColumn, billIn, type CallRow, callRow } from "./bills.ts";
import { usageColumns } from "./ledger.ts";
import type { Scope } from "./quota-store.ts";

/** The status of a job whose estimate stands in the ledger until its usage is known. */
export const RUNNING = "RUNNING";

export interface JobUsage
  extends Pick<Bill, "images" | "seconds" | "calls" | "parts" | "promptTokens" | "tier"> {
  /** The job's id. Its usage is entered once, however often its result is fetched. */
  job: string;
  model: string;
  /** Where the job reports none, its estimate stays on the books, unless it `failed`. */
  usage?: Usage;
  /** It ended with nothing made. */
  failed?: boolean;
  /** Billed at the batch rate. */
  batch?: boolean;
}

export function findJob(store: Store, job: string): CallRow | undefined {
  return store.get(callRow, "SELECT * FROM calls WHERE job = ?", job);
}

export function enterEstimate(
  store: Store,
  { account, model }: Scope,
  tag: string,
  bill: Bill,
  now: number,
): void {
  store.run(
    "INSERT INTO calls (time, account, model, status, requests, job, bill) VALUES (?, ?, ?, ?, 0, ?, ?)",
    ...[now, account, model, RUNNING, tag, JSON.stringify(bill)],
  );
}

/** Files an estimate under the id that Google gave its job, or with none withdraws it. */
export function resolveEstimate(store: Store, tag: string, id: string | undefined): void {
  store.transaction(() => {
    if (id !== undefined) store.run("UPDATE OR IGNORE calls SET job = ? WHERE job = ?", id, tag);
    store.run("DELETE FROM calls WHERE job = ?", tag);
  });
}

/** Enters what an ended job used, in place of its estimate and on the day that it was started. */
export function enterJob(store: Store, account: string, ended: JobUsage, now: number): void {
  const { job, model, usage, failed = false, batch = false, ...given } = ended;
  store.transaction(() => {
    const earlier = findJob(store, job);
    const estimate = earlier && billIn(store, earlier);
    if (estimate && !estimate.estimated && !(usage && earlier.status === "FAILED" && earlier.total === 0))
      return;
    if (!usage && !(failed && earlier)) {
      store.run("UPDATE calls SET status = 'OK' WHERE job = ?", job);
      return;
    }
    const bill: Bill = {
      ...given,
      usage: usage ?? NO_CHARGE.usage,
      seconds: given.seconds ?? (failed ? undefined : estimate?.seconds),
      tier: given.tier ?? estimate?.tier,
    };
    store.run(
      `REPLACE INTO calls (time, account, model, status, requests, job, batch, images, bill, ${TOKEN_KINDS.join()}, modalities, searches)
       VALUES (?, ?, ?, ?, 0, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...[
        earlier?.time ?? now,
        account,
        model,
        failed ? "FAILED" : "OK",
        job,
        Number(batch),
        given.images ?? 0,
      ],
      ...[billColumn(bill), ...usageColumns(bill.usage)],
    );
  });
}
