import { Exit, type Fault } from "../../base/error.ts";

export const UNIQUE_INDEX_VIOLATION = "UNIQUE_INDEX_VIOLATION";

/**
 * Whether an Enterprise database refused a write because a unique index already holds its values. The
 * status is that of a create over an existing document, so only the message tells the two apart.
 */
export function isUniqueViolation({ status, message }: { status: string; message: string }): boolean {
  return status === "ALREADY_EXISTS" && /\bunique index/i.test(withoutNames(message));
}

/** "Document already exists: projects/…" ends with an id, and an id may hold any words. */
function withoutNames(message: string): string {
  return message.replace(/(projects\/|entity already exists|document already exists).*/is, "");
}

/** What such a refusal is reported as. `listIndexes` is the command that shows the database's indexes. */
export function uniqueViolation(listIndexes: string): Pick<Fault, "exit" | "code" | "hint"> {
  return {
    exit: Exit.conflict,
    code: UNIQUE_INDEX_VIOLATION,
    hint: `Another document holds the same values in a unique index, so another id or kind of write will not help. Change those values, here or there. See which fields are unique with: ${listIndexes}`,
  };
}
