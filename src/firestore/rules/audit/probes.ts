import { parseExactJson } from "../../../base/json/json.ts";
import { flagWords, shellCall } from "../../../base/shell.ts";
import { formatFieldPath } from "../../shared/field-path.ts";
import type { Operation } from "../language/outline.ts";
import type { Attempt } from "../local/request.ts";
import type { FieldClue } from "./clues.ts";
import { STRANGER, sampleData } from "./sample-data.ts";

/** An attempt with its JSON as text, so that what is run and what is printed are made from the same words. */
export interface Probe {
  operation: Operation;
  path: string;
  as?: string;
  claims?: string;
  existing?: string;
  data?: string;
  limit?: number;
  group?: boolean;
}

type Variant = Pick<Probe, "existing" | "data" | "limit">;

const MOST_CHOICES = 4;

/** What anyone can have in a token by signing up with an address of their own. */
export const SELF_SERVED_CLAIMS = JSON.stringify({
  email: `${STRANGER}@mail.invalid`,
  email_verified: true,
  firebase: { sign_in_provider: "password" },
});

const distinct = (variants: Variant[]) => [
  ...new Map(variants.map((it) => [JSON.stringify(it), it])).values(),
];

function choicesOf(clues: FieldClue[]): number[] {
  const compared = clues.filter(({ equals }) => equals !== undefined);
  const counts = [...Map.groupBy(compared, ({ path }) => path.join("/")).values()].map(
    ({ length }) => length,
  );
  return Array.from({ length: Math.min(MOST_CHOICES, Math.max(0, ...counts)) }, (_, choice) => choice);
}

function stored(clues: FieldClue[], choice?: number): Variant {
  return { existing: JSON.stringify(sampleData(clues, { side: "stored", choice })) };
}

/** An update of the fields that differ from what is stored. One that changes nothing shows nothing. */
function updates(
  clues: FieldClue[],
  storedChoice: number | undefined,
  choice: number | undefined,
): Variant[] {
  const before = sampleData(clues, { side: "stored", choice: storedChoice });
  const existing = JSON.stringify(before);
  return [false, true].flatMap((seize) => {
    const after = Object.entries(sampleData(clues, { side: "incoming", choice, seize }));
    const changed = after.filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]));
    const data = Object.fromEntries(changed.map(([name, value]) => [formatFieldPath([name]), value]));
    return [{ ...data, [STRANGER]: true }, data].map((each) => ({ existing, data: JSON.stringify(each) }));
  });
}

/**
 * The data to try an operation with, the plainest first. `statements` has the clues of each `allow` for it.
 * The stranger never creates a document in their own name, which sound rules allow.
 */
export function variantsOf(operation: Operation, statements: FieldClue[][]): Variant[] {
  if (operation === "list") return [{}, { limit: 1 }];
  const variants = [[], ...statements].flatMap((clues): Variant[] => {
    const choices = [undefined, ...choicesOf(clues)];
    if (operation === "get") return [stored(clues)];
    if (operation === "delete") return choices.map((choice) => stored(clues, choice));
    if (operation === "create")
      return choices.map((choice) => ({
        data: JSON.stringify(sampleData(clues, { side: "incoming", choice })),
      }));
    return choices.flatMap((choice) => [
      ...updates(clues, choice, choice),
      ...updates(clues, undefined, choice),
    ]);
  });
  const unchanging = (variant: Variant) => Number(operation === "update" && variant.data === "{}");
  return distinct(variants).sort((a, b) => unchanging(a) - unchanging(b));
}

/** Documents with the values that a rule for reading looks for, as `published == true`. */
export function markedVariants(statements: FieldClue[][]): Variant[] {
  return distinct(statements.flatMap((clues) => choicesOf(clues).map((choice) => stored(clues, choice))));
}

export function attemptOf({ claims, existing, data, ...rest }: Probe): Attempt {
  const parse = (json: string | undefined) => (json === undefined ? undefined : parseExactJson(json));
  return { ...rest, claims: parse(claims), existing: parse(existing), data: parse(data) };
}

/** The command that makes the same attempt. `flags` name the rules. */
export function tryCommand(probe: Probe, flags: string[]): string {
  const options = (["as", "claims", "existing", "data", "limit"] as const).flatMap((name) =>
    probe[name] === undefined ? [] : flagWords(`--${name}`, String(probe[name])),
  );
  const group = probe.group ? ["--group"] : [];
  return shellCall(["fs-rules", "try"], [probe.operation, probe.path], [...flags, ...group, ...options]);
}
