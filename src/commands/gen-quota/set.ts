import { DryRun } from "../../base/dry-run.ts";
import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { decimal, integer, parsed } from "../../cli/values.ts";
import { authHeaders, resolveBackend } from "../../gemini/client/backend.ts";
import {
  DEFAULT_CONCURRENCY,
  EVERY_ACCOUNT,
  EVERY_MODEL,
  LIMIT_NAMES,
  PRICE_NAMES,
  readLimits,
  setLimit,
} from "../../gemini/client/limiter/limits.ts";
import { openQuotaStore } from "../../gemini/client/limiter/quota-store.ts";
import { forgetCosts } from "../../gemini/client/limiter/spend-caps.ts";
import { backendFlags, modelId } from "../shared/gemini-flags.ts";

const MOST_AT_ONCE = 100;

function orNone(value: ReturnType<typeof integer>) {
  return parsed((typed) => (typed.toLowerCase() === "none" ? null : value.parse(typed)));
}

export default command({
  summary: "Set a cap on spending, or a model's limits and prices",
  details: `Settings that are not named stay as they are, and the value none takes one away.
They hold for each key and project separately. With --backend, --project or --location they are for that one alone.
--daily-spend adds up all keys and projects, and without --model all models. Your prices replace the built-in ones.`,
  effect: "local",
  input: {
    model: option("MODEL", "The model; only --daily-spend and --exchange-rate need none", modelId),
    dailySpend: option(
      "AMOUNT",
      "A cap on cost a day, in US dollars; past it calls exit 9",
      orNone(decimal()),
    ),
    rpm: option("N", "Requests a minute", orNone(integer(1))),
    tpm: option("N", "Tokens a minute", orNone(integer(1))),
    rpd: option("N", "Requests a day, from midnight Pacific time", orNone(integer(1))),
    ipm: option("N", "Images a minute", orNone(integer(1))),
    concurrency: option(
      "N",
      `Calls at once (default ${DEFAULT_CONCURRENCY})`,
      orNone(integer(1, MOST_AT_ONCE)),
    ),
    dailyTokens: option("N", "A cap on tokens a day; past it calls exit 9", orNone(integer(0))),
    inputPrice: option("PRICE", "For a million input tokens", orNone(decimal())),
    outputPrice: option("PRICE", "For a million output or thought tokens", orNone(decimal())),
    cachedPrice: option("PRICE", "For a million cached tokens (default the input price)", orNone(decimal())),
    imagePrice: option("PRICE", "For one image, in place of its output tokens", orNone(decimal())),
    secondPrice: option(
      "PRICE",
      "For a second of video made, in place of its output tokens",
      orNone(decimal()),
    ),
    callPrice: option("PRICE", "For one result, such as a song", orNone(decimal())),
    searchPrice: option("PRICE", "For a thousand search queries", orNone(decimal())),
    storagePrice: option("PRICE", "For keeping a million cached tokens for an hour", orNone(decimal())),
    exchangeRate: option(
      "RATE",
      "A US dollar in the currency of your prices and caps; built-in prices are converted by it",
      orNone(decimal(0.000001)),
    ),
    ...backendFlags,
  },
  examples: [
    "set --daily-spend 5",
    "set --model gemini-3.8-flash --rpm 10 --tpm 250000 --daily-tokens 2000000",
    "set --model gemini-3.8-flash --input-price 0.5 --output-price 3",
    "set --model gemini-3.8-flash --rpm none",
  ],
  async *run(input, context) {
    const changes = [...LIMIT_NAMES, ...PRICE_NAMES, "exchangeRate" as const].flatMap((name) => {
      const value = input[name];
      return value === undefined ? [] : [[name, value] as const];
    });
    if (changes.length === 0)
      throw usageError("nothing to set", "Give a limit or a price, such as --rpm 10.");
    const forOneAccount = Boolean(input.backend || input.project || input.location);
    if (
      input.model === undefined &&
      changes.some(([name]) => name !== "dailySpend" && name !== "exchangeRate")
    )
      throw usageError(
        "--model is missing",
        "Name the model. Only --daily-spend and --exchange-rate hold for all.",
      );
    if (input.exchangeRate !== undefined && (input.model !== undefined || forOneAccount))
      throw usageError(
        "--exchange-rate holds for every model and account",
        "Set it in a command of its own.",
      );
    const backend = forOneAccount ? await resolveBackend(context, input) : undefined;
    const scope = { model: input.model ?? EVERY_MODEL, account: backend?.account ?? EVERY_ACCOUNT };
    if (context.dryRun) throw new DryRun({ ...scope, set: Object.fromEntries(changes) });
    // A limit for a key needs the key.
    if (backend?.kind === "gemini") await authHeaders(backend);

    const store = openQuotaStore(context);
    store.transaction(() => {
      for (const [name, value] of changes) setLimit(store, scope, name, value);
      forgetCosts(store, Date.now());
    });
    store.checkpoint();
    yield { ...scope, set: readLimits(store, scope, Date.now()).set };
  },
});
