import { Exit, type Fault } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import { findDetail, type RpcStatus } from "../../google/api-error.ts";
import { SIZE_HINT, SIZE_LIMITS } from "../shared/values/limits.ts";
import { accessFault } from "./access-hints.ts";
import { isUniqueViolation, uniqueViolation } from "./unique-index.ts";

/** Production speaks of the `read_time` or of the "snapshot version". */
const TOO_OLD = /(read.?time|snapshot version).*(too old|before|no longer retained|whole minute)/is;

/** A document, one of its values or the request, in the words of production and of each emulator. */
const TOO_LARGE =
  /exceeds the maximum allowed size|is longer than 10\d{5} bytes|maximum entity size|FS-LIMIT-DOCUMENT-BYTES|payload size exceeds|message exceeds maximum size/;

/** The database that refused. */
interface Target {
  project: string;
  /** The flags that name it. */
  flags: string[];
}

function queryRefusal(rpc: RpcStatus): Partial<Fault> | undefined {
  const { message } = rpc;
  if (/^Payload isn't valid/.test(message)) {
    return {
      hint: "Google's emulator cannot query below a document whose id holds a colon. Use --group, or export --recursive.",
    };
  }
  if (TOO_OLD.test(message)) {
    const hint =
      "Reads reach back one hour, or to whole minutes of the last 7 days with point-in-time recovery.";
    return { exit: Exit.conflict, code: "READ_TIME_TOO_OLD", hint };
  }
  const reason = findDetail(rpc, "ErrorInfo")?.reason;
  if (reason === "COSINE_DISTANCE_ON_ZERO_VECTOR" || /^Cannot compute cosine distance/.test(message)) {
    return {
      hint: "A vector of only zeros has no direction. If --near is not one, a document holds one: fix it, leave it out with --where, or use --distance euclidean, which needs no direction.",
    };
  }
  if (/^Explain options are not supported/.test(message)) {
    return {
      hint: "An Enterprise database explains only pipelines. Leave out --explain and --analyze to run the query.",
    };
  }
  if (/index that has fields .* after __name__/.test(message)) {
    return {
      hint: "Firestore cannot sum or average over a range of ids, and no index helps. Bound the range by another field, or read the values with query --select.",
    };
  }
  return undefined;
}

/** What we know of a refusal on the data path beyond its status, if anything. */
export function knownRefusal(rpc: RpcStatus, { project, flags }: Target): Partial<Fault> | undefined {
  const { status, message } = rpc;
  if (isUniqueViolation(rpc)) return uniqueViolation(shellCommand(["fs-admin", "list-indexes", ...flags]));
  const access = accessFault(rpc, project);
  if (access) return access;
  if (status === "NOT_FOUND" && /database .* does not exist/i.test(message)) {
    const listing = shellCommand(["fs-admin", "list-databases", "--project", project]);
    return { code: "DATABASE_NOT_FOUND", hint: `Check --project and --database against: ${listing}` };
  }
  if (status === "PERMISSION_DENIED" && /insufficient permissions/i.test(message)) {
    return { hint: `Grant this identity roles/datastore.user (or .viewer to read) in ${project}.` };
  }
  // These two quote a document's name, which may hold any words.
  if (status === "NOT_FOUND" || status === "ALREADY_EXISTS") return undefined;
  if (!TOO_LARGE.test(message)) return queryRefusal(rpc);
  return {
    exit: Exit.usage,
    code: "INVALID_ARGUMENT",
    message: `the write is too large (${message}). For a document, ${SIZE_LIMITS}`,
    hint: SIZE_HINT,
    retryable: false,
  };
}
