import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, option } from "../../cli/parameter.ts";
import { exactJsonInput, integer, oneOf, text } from "../../cli/values.ts";
import { OPERATIONS } from "../../firestore/rules/language/outline.ts";
import { assertApplicable, Evaluator } from "../../firestore/rules/local/evaluator.ts";
import { buildRequest, localRoot } from "../../firestore/rules/local/request.ts";
import { readSeed } from "../../firestore/rules/local/seed.ts";
import { findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { queryFlags } from "../shared/query-flags.ts";
import { localFlags, rulesOption, seedOption } from "./flags.ts";

const anyOperation = oneOf(...OPERATIONS);

/** The nearest word to `set` is `get`, whose verdict would answer another question. */
const operation = {
  ...anyOperation,
  parse(typed: string) {
    if (!/^(set|add|write)$/i.test(typed)) return anyOperation.parse(typed);
    throw usageError(
      `the rules know no operation ${typed}`,
      "Use create for a new document, update for one that exists, or delete.",
    );
  },
};

export default command({
  summary: "Put one request to the rules on a private emulator, and print whether it is allowed",
  details: `It exits 0 for allowed and for denied. "line" is the allow that held, or the first that did not, where that is known.
The database is empty but for --seed, --documents and --existing. An update of no document exits 4, and a create of one that exists exits 5.
Values are typed JSON, as in fs-data: {"$timestamp":"…"}, {"$serverTimestamp":true}.`,
  effect: "read",
  input: {
    operation: argument("OPERATION", "What the client does", operation),
    path: argument("PATH", "A document, or for list a collection", text),
    rules: rulesOption,
    as: option("UID", "The signed-in user; without it the caller is signed out", text),
    claims: option("JSON", "More claims for the user's token", exactJsonInput),
    data: option("JSON", "For create, the document; for update, new values by field path", exactJsonInput),
    existing: option("JSON", "What the document at PATH holds beforehand", exactJsonInput),
    documents: option("JSON", "What other documents hold beforehand, by path", exactJsonInput),
    seed: seedOption,
    ...queryFlags,
    limit: option("N", "The limit of the query", integer(1, 2 ** 31 - 1)),
    ...localFlags,
  },
  examples: [
    "try get users/ada --rules firestore.rules --as ada",
    `try update posts/p1 --as bob --existing '{"author":"ada"}' --data '{"title":"Mine"}'`,
    `try list posts --as ada --claims '{"editor":true}' --where 'author == ada' --seed seed.jsonl`,
  ],
  async *run(input, context) {
    const { file, database } = findTarget(context, { ...input, file: input.rules });
    const request = buildRequest(input, database);
    const rules = readRulesFile(file);
    const seed = await readSeed(input.seed, localRoot(database), context);
    assertApplicable(request, seed);
    const options = { rules, database, seed, engine: input.engine };
    const { allowed, line, reason } = await Evaluator.with(context, options, (it) => it.explain(request));
    yield { allowed, line, reason };
  },
});
