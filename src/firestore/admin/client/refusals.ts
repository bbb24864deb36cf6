import { Exit, type Fault } from "../../../base/error.ts";
import type { ApiError } from "../../../google/api-error.ts";
import { accessFault } from "../../client/access-hints.ts";
import { isUniqueViolation } from "../../client/unique-index.ts";
import type { Admin } from "./admin.ts";

type Advice = (admin: Admin, match: RegExpExecArray) => Partial<Fault>;

export const FIXED_ACCESS_MODES =
  "A database's access modes are chosen when it is created. For one that answers the Firestore API, use create-database --edition enterprise without --mongodb.";

/** Refusals whose status alone would lead to the wrong cure, by the words that production uses for them. */
const REFUSALS: [RegExp, Advice][] = [
  [
    /Permission denied on 'locations\//,
    (admin) => ({
      hint: `Firestore has no such location, or this project may not use it. Choose one from: ${admin.projectCommand(["list-locations"], ["--all"])}`,
    }),
  ],
  [
    /Database ID .* is not available(?:.* retry in (\d+) seconds)?/,
    (_, [, seconds]) => ({
      hint: `The id of a deleted database is held for a while. Choose another, or run this again in ${seconds ? `${seconds} seconds` : "a few minutes"}.`,
      retryable: true,
      retryAfterSeconds: seconds ? Number(seconds) : undefined,
    }),
  ],
  [
    /concurrent database changes/,
    () => ({ hint: "An earlier change is still settling, so this one was not made. Try again in a minute." }),
  ],
  [
    /database must be empty to make this change/,
    () => ({
      hint: "Only an empty database can change its mode. Keep its documents, and create another database with the --type that you need.",
    }),
  ],
  [
    /maximum number of CMEK/,
    () => ({
      hint: "Waiting does not help. Request access to customer-managed keys as the message says, or ask the user whether to do without --kms-key.",
      retryable: false,
    }),
  ],
  // It comes as a 429, and the path that the message names is the one that was asked for.
  [
    /can only have at most .* marked with TTL/,
    (admin) => ({
      exit: Exit.conflict,
      hint: `A collection has one TTL field. Take the other off with remove-ttl --wait first. To see it, run: ${admin.command(["list-ttl"])}`,
      retryable: false,
    }),
  ],
  [
    /requested kinds\/namespaces are not available/,
    () => ({
      hint: "--collection and --namespace can choose only among those that the export was made with. Without them, all that the export holds is imported: ask the user first.",
    }),
  ],
];

export function adviceFor(admin: Admin, refusal: ApiError): Partial<Fault> | undefined {
  for (const [pattern, advise] of REFUSALS) {
    const match = pattern.exec(refusal.message);
    if (match) return advise(admin, match);
  }
  if (isUniqueViolation(refusal))
    return {
      hint: "Two documents hold the same values in this unique index's fields. Make them differ first.",
    };
  return accessFault(refusal, admin.project);
}
