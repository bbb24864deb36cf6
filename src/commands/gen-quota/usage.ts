import { usageError } from "../../base/error.ts";
import { parseDuration } from "../../base/time.ts";
import { command } from "../../cli/command.ts";
import { option, optionWithDefault } from "../../cli/parameter.ts";
import { oneOf, parsed } from "../../cli/values.ts";
import { quotaDayStart } from "../../gemini/client/limiter/quota-day.ts";
import { openQuotaStoreIfPossible } from "../../gemini/client/limiter/quota-store.ts";
import { GROUPINGS, usageReport } from "../../gemini/quota/usage-report.ts";
import { modelId } from "../shared/gemini-flags.ts";

const since = parsed((typed) => {
  if (!/^\d{4}-\d\d-\d\d$/.test(typed)) return Date.now() - parseDuration(typed);
  const pacificNoon = new Date(`${typed}T20:00Z`);
  if (pacificNoon.toJSON()?.startsWith(typed)) return quotaDayStart(pacificNoon.getTime());
  throw usageError(`${typed} is not a date`, "Write it like 2026-12-01, or give a duration such as 7d.");
});

export default command({
  summary: "Report calls, tokens and cost from this machine's ledger",
  details:
    "Every attempt is a call. Cost is an estimate, at the prices you have set or else the list price on the day; unpricedCalls counts calls that it leaves out. Days are Google's, from midnight Pacific time.",
  effect: "read",
  list: "counted",
  input: {
    since: optionWithDefault("WHEN", "A duration back from now, or a date such as 2026-12-01", since, "7d"),
    by: optionWithDefault("GROUP", "What each record stands for", oneOf(...GROUPINGS), "model"),
    model: option("MODEL", "Only this model", modelId),
  },
  examples: ["usage", "usage --since 30d --by day --format table", "usage --since 1h --by call"],
  async *run(input, context) {
    yield* usageReport(openQuotaStoreIfPossible(context).store, input, (message) => context.notice(message));
  },
});
