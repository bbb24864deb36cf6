import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../base/digest.ts";
import { type QuiverError, usageError, within } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { parseJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import type { Settings } from "../../state/settings.ts";
import { PRIVATE_FILE, stateFolder } from "../../state/state-folder.ts";

/** From the least that a specialist may do to the most. */
export const APPROVAL_MODES = ["plan", "default", "auto_edit", "sandboxed", "yolo"] as const;

/** The agents whose flags and events we know. */
export const RUNNERS = ["gemini", "claude", "codex"] as const;
export type Runner = (typeof RUNNERS)[number] | "custom";

export const CommandLine = z.tuple([z.string().check(z.minLength(1))], z.string());
export type CommandLine = z.infer<typeof CommandLine>;

/** What runs as a specialist, and what it is allowed. */
export const Grants = z.object({
  runner: z.optional(z.enum(RUNNERS)),
  model: z.optional(z.string()),
  approvalMode: z.enum(APPROVAL_MODES),
  allowCommand: z.array(z.string()),
  includeDirectories: z.array(z.string()),
  skipTrust: z.boolean(),
  runnerCommand: z.optional(CommandLine),
  resumeCommand: z.optional(CommandLine),
});
export type Grants = z.infer<typeof Grants>;
type ListKey = "allowCommand" | "includeDirectories";

export const NO_GRANTS: Grants = {
  approvalMode: "default",
  allowCommand: [],
  includeDirectories: [],
  skipTrust: false,
};

export function runnerOf({ runner, runnerCommand }: Partial<Grants>): Runner {
  return runnerCommand ? "custom" : (runner ?? "gemini");
}

/** For a grant that a runner has no exact way to express. The nearest way would allow more. */
export function inexactGrant(runner: Runner, flag: string, why: string, hint: string): QuiverError {
  return usageError(`${runner} cannot be held to ${flag}: ${why}`, hint).with({ code: "GRANT_NOT_EXACT" });
}

/** `asked` over `earlier`. Lists are joined, and what was left out stays as it was. */
export function mergeGrants(earlier: Grants, asked: Partial<Grants>): Grants {
  const given = Object.entries(asked).filter(([, value]) => (Array.isArray(value) ? value.length : value));
  const joined = (key: ListKey) => [...new Set([...earlier[key], ...(asked[key] ?? [])])];
  const grants: Grants = {
    ...earlier,
    ...Object.fromEntries(given),
    allowCommand: joined("allowCommand"),
    includeDirectories: joined("includeDirectories"),
  };
  if (grants.resumeCommand && !grants.runnerCommand) {
    throw usageError("--resume-command needs --runner-command", "Give both, or neither to use gemini.");
  }
  if (asked.runner && asked.runnerCommand) {
    throw usageError("--runner and --runner-command both name the agent", "Give one of them.");
  }
  const permissions = ["approvalMode", "allowCommand", "includeDirectories", "skipTrust"];
  if (grants.runnerCommand && given.some(([key]) => permissions.includes(key))) {
    throw usageError(
      "--approval-mode, --allow-command, --include-directories and --skip-trust do not apply to --runner-command",
      "Put the other agent's own permission flags in --runner-command.",
    );
  }
  return grants;
}

/** The first flag by which `child` would be allowed more than `parent` is. */
export function exceeds(child: Grants, parent: Grants): string | undefined {
  if (parent.approvalMode === "yolo") return undefined;
  const rank = ({ approvalMode }: Grants) => APPROVAL_MODES.indexOf(approvalMode);
  const adds = (key: ListKey) => child[key].some((item) => !parent[key].includes(item));
  const differs = (key: "runnerCommand" | "resumeCommand") =>
    child[key] !== undefined && JSON.stringify(child[key]) !== JSON.stringify(parent[key]);
  return Object.entries({
    // Each runner has its own idea of reading, and its own rules of the user's.
    "--runner": (child.runner ?? "gemini") !== (parent.runner ?? "gemini"),
    "--approval-mode": rank(child) > rank(parent),
    "--allow-command": adds("allowCommand"),
    "--include-directories": adds("includeDirectories"),
    "--skip-trust": child.skipTrust && !parent.skipTrust,
    "--runner-command": differs("runnerCommand"),
    "--resume-command": differs("resumeCommand"),
  }).find(([, wider]) => wider)?.[0];
}

/**
 * Grants are remembered in the user's state folder. A run folder may have come with a repository, and a
 * specialist may write there, so nothing in it decides what `resume` runs or allows.
 */
const FOLDER = "sub-agents";
const Remembered = z.object({ version: z.literal(1), grants: Grants });

export function rememberGrants(settings: Settings, agentFolder: string, grants: Grants): void {
  const path = join(stateFolder(settings, FOLDER), `${digest(agentFolder)}.json`);
  writeOutputFile(path, JSON.stringify({ version: 1, grants }), { force: true, mode: PRIVATE_FILE });
}

export function recallGrants(settings: Settings, agentFolder: string): Grants | undefined {
  const path = join(settings.stateDir, FOLDER, `${digest(agentFolder)}.json`);
  if (!existsSync(path)) return undefined;
  const hint = "Upgrade this skill, or delete that file and give the flags again.";
  return within(path, () => checkShape(Remembered, parseJson(readText(path, MIB)), hint)).grants;
}
