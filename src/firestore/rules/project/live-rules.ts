import { structuredPatch } from "diff";
import { digest } from "../../../base/digest.ts";
import { idOf, type RulesApi, type Ruleset } from "./rules-api.ts";

/** The rules that a database runs. */
export interface LiveRules {
  id: string;
  content: string;
  releaseTime: string | undefined;
  ruleset: Ruleset;
}

/** Past this many changed lines the search for the shortest difference takes seconds. */
const MOST_EDITS = 2000;

export function contentOf({ source }: Ruleset): string {
  return (source?.files ?? []).map(({ content = "" }) => content).join("\n");
}

/** Undefined before the first release. */
export async function readLiveRules(api: RulesApi): Promise<LiveRules | undefined> {
  const release = await api.getRelease();
  if (!release) return undefined;
  const id = idOf(release.rulesetName);
  const ruleset = await api.getRuleset(id);
  return { id, content: contentOf(ruleset), releaseTime: release.updateTime, ruleset };
}

/** Checkouts and editors change line ends and byte-order marks, which mean nothing to the rules. */
function normalized(content: string): string {
  const text = content.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  return text === "" || text.endsWith("\n") ? text : `${text}\n`;
}

export const rulesDigest = (content: string) => digest(normalized(content));

/** The lines of a unified diff, with their counts. */
export function difference(before: string, after: string) {
  const [old, next] = [normalized(before), normalized(after)];
  const linesOf = (sign: string, text: string) =>
    text
      .split("\n")
      .slice(0, -1)
      .map((line) => sign + line);
  const patch = structuredPatch("", "", old, next, "", "", { context: 3, maxEditLength: MOST_EDITS });
  const diff = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldLines ? oldStart : 0},${oldLines} +${newLines ? newStart : 0},${newLines} @@`,
    ...lines,
  ]) ?? [...linesOf("-", old), ...linesOf("+", next)];
  const count = (sign: string) => diff.filter((line) => line.startsWith(sign)).length;
  return { same: diff.length === 0, added: count("+"), removed: count("-"), diff };
}
