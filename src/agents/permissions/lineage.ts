import * as z from "zod/mini";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { tryParseJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import type { Environment, Settings } from "../../state/settings.ts";
import { exceeds, Grants } from "./grants.ts";

export const LINEAGE_VARIABLE = "QUIVER_SUB_AGENT";

export const DEFAULT_CAPS = { maxAgents: 4, maxDepth: 2 };
export type Caps = typeof DEFAULT_CAPS;

/** What a specialist, and every process under it, carries in its environment. */
export const Lineage = z.object({
  version: z.literal(1),
  workspace: z.string(),
  /** One mark for each specialist from the outermost to this one. Their count is its depth. */
  marks: z.array(z.uuid()),
  grants: Grants,
  maxAgents: z.number(),
  maxDepth: z.number(),
});
export type Lineage = z.infer<typeof Lineage>;

export function inheritedLineage(env: Environment): Lineage | undefined {
  const text = env[LINEAGE_VARIABLE];
  if (!text) return undefined;
  const hint = `sub-agent sets ${LINEAGE_VARIABLE} for its specialists. Do not set it yourself.`;
  return checkShape(Lineage, tryParseJson(text), hint);
}

export function refusal(code: string, message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.refused, code, message, hint });
}

function configuredCap(settings: Settings, name: string): number | undefined {
  const setting = settings.find(name);
  if (!setting) return undefined;
  if (/^[1-9]\d*$/.test(setting.value)) return Number(setting.value);
  throw usageError(`${setting.source} is not a whole number of at least 1`, `Set ${name} to one, such as 2.`);
}

/** The lineage of a new specialist. One that a specialist starts gets no more than its parent has. */
export function descend(
  settings: Settings,
  parent: Lineage | undefined,
  child: { workspace: string; mark: string; grants: Grants; caps: Partial<Caps> },
): Lineage {
  const cap = (key: keyof Caps, variable: string) => {
    const asked = child.caps[key] ?? configuredCap(settings, variable) ?? parent?.[key] ?? DEFAULT_CAPS[key];
    return Math.min(asked, parent?.[key] ?? asked);
  };
  const maxDepth = cap("maxDepth", "QUIVER_MAX_AGENT_DEPTH");
  const marks = [...(parent?.marks ?? []), child.mark];
  if (marks.length > maxDepth) {
    throw refusal(
      "TOO_DEEP",
      `specialists may nest ${maxDepth} deep, and this one would be at depth ${marks.length}`,
      "Do the work yourself, or say in your report that it needs another specialist.",
    );
  }
  const wider = parent && exceeds(child.grants, parent.grants);
  if (wider) {
    throw refusal(
      "GRANT_TOO_WIDE",
      `${wider} would allow more than you are allowed`,
      `${wider === "--runner" ? `Use --runner ${parent.grants.runner ?? "gemini"}` : `Narrow ${wider}`}, or say in your report what is needed.`,
    );
  }
  const { workspace, grants } = child;
  return { version: 1, workspace, marks, grants, maxAgents: cap("maxAgents", "QUIVER_MAX_AGENTS"), maxDepth };
}
