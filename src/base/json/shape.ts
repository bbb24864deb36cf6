import type * as z from "zod/mini";
import { usageError } from "../error.ts";

/** zod/mini ships no English, and its locale pack would load on every start. */
function explain(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined ? "is missing" : `expected ${issue.expected}`;
    case "invalid_value":
      return `expected ${issue.values.length > 1 ? "one of " : ""}${issue.values.map((value) => String(value)).join(", ")}`;
    case "too_small":
      return `expected ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}${unitOf(issue.origin)}`;
    case "too_big":
      return `expected ${issue.inclusive ? "at most" : "less than"} ${issue.maximum}${unitOf(issue.origin)}`;
    case "unrecognized_keys":
      return `unknown key ${issue.keys
        .slice(0, 10)
        .map((key) => JSON.stringify(key))
        .join(", ")}`;
    default:
      return "not in an accepted form";
  }
}

function unitOf(origin: string): string {
  if (origin === "string") return " characters";
  return origin === "array" ? " items" : "";
}

/** Checks input against a zod schema. A mismatch is bad usage, and names the field at fault. */
export function checkShape<T>(schema: z.ZodMiniType<T>, value: unknown, hint: string): T {
  const result = schema.safeParse(value, { error: explain });
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 3)
    .map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message));
  throw usageError(problems.join("; "), hint);
}
