import type { HttpReply } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Backend } from "./backend.ts";
import { withReplyLimit } from "./model-request.ts";
import type { Bill, Tier } from "./pricing/bill.ts";
import type { Cost } from "./pricing/cost.ts";
import { searchQueries } from "./searches.ts";
import { tierOf, withTier } from "./tiers.ts";
import { ModelTransport, type RestRequest } from "./transport.ts";

/** The transport of one paid attempt. It asks for the tier, and notes from replies what is charged for. */
export class MeteredTransport extends ModelTransport {
  /** What the reply shows to differ from the estimate, such as a video's `seconds`. */
  readonly billed: Partial<Bill> = {};
  /** What this attempt cost, once it has ended. */
  cost: Cost = null;
  /** The longest reply that `--max-cost` leaves room for, where a request could give a longer one. */
  replyLimit: number | undefined;
  private readonly tier: Tier | undefined;
  private readonly queries = new Set<string>();

  constructor(runtime: Runtime, backend: Backend, model: string, tokens: number, tier?: Tier) {
    super(runtime, backend, model, tokens);
    this.tier = tier;
  }

  override send(request: RestRequest): Promise<HttpReply> {
    return super.send(withTier(withReplyLimit(request, this.replyLimit), this.tier, this.backend));
  }

  /** A stream tells its searches, its tier and its usage in different events. */
  override noted<T>(reply: T): T {
    super.noted(reply);
    const tier = tierOf(reply);
    if (tier) this.billed.tier = tier;
    for (const query of searchQueries(reply)) this.queries.add(query);
    if (this.usage && this.queries.size > (this.usage.searches ?? 0))
      this.usage = { ...this.usage, searches: this.queries.size };
    return reply;
  }
}
