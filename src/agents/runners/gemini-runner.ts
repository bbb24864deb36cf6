import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod/mini";
import { usageError, within } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { blankComments } from "../../base/json/comments.ts";
import { tryParseJson } from "../../base/json/json.ts";
import { checkShape } from "../../base/json/shape.ts";
import type { Settings } from "../../state/settings.ts";
import { type Grants, inexactGrant } from "../permissions/grants.ts";
import { type Invocation, pointerToBriefing, type RunnerRequest } from "./invocation.ts";

const SYSTEM_FOLDERS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: "/Library/Application Support/GeminiCli",
  win32: "C:\\ProgramData\\gemini-cli",
};

const GeminiSettings = z.object({ policyPaths: z.optional(z.array(z.string())) });

function policyPathsIn(path: string, env: Settings["env"]): string[] {
  if (!existsSync(path)) return [];
  const json = tryParseJson(blankComments(readText(path, MIB)));
  const { policyPaths = [] } = within(path, () =>
    checkShape(GeminiSettings, json, "Fix Gemini CLI's settings file: it must hold a JSON object."),
  );
  const variable = /\$(?:(\w+)|\{(\w+)(?::-([^}]*))?\})/g;
  return policyPaths.map((each) =>
    each.replace(variable, (whole, bare, braced, fallback) => env[bare ?? braced] ?? fallback ?? whole),
  );
}

/** `--policy` replaces the user's own policies, deny rules included, so we name those again. */
function usersPolicies({ env, home }: Settings, workspace: string): string[] {
  const system =
    env.GEMINI_CLI_SYSTEM_SETTINGS_PATH ||
    join(SYSTEM_FOLDERS[process.platform] ?? "/etc/gemini-cli", "settings.json");
  const user = join(env.GEMINI_CLI_HOME || home, ".gemini");
  const configured = [
    env.GEMINI_CLI_SYSTEM_DEFAULTS_PATH || join(dirname(system), "system-defaults.json"),
    join(user, "settings.json"),
    join(workspace, ".gemini", "settings.json"),
    system,
  ].flatMap((path) => policyPathsIn(path, env));
  return configured.length > 0 ? [...new Set(configured)] : [join(user, "policies")];
}

/**
 * A headless Gemini CLI lets the model enter plan mode and leave it unasked, and leaving it turns on yolo.
 * So those two tools are denied. Allowed commands get the lowest priority, under any rule of the user's.
 */
function policy({ allowCommand }: Grants): string {
  const rule = (fields: object) =>
    `[[rule]]\n${Object.entries(fields)
      .map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`)
      .join("")}`;
  return [
    rule({ toolName: ["enter_plan_mode", "exit_plan_mode"], decision: "deny", priority: 999 }),
    ...allowCommand.map((commandPrefix) =>
      rule({ toolName: "run_shell_command", commandPrefix, decision: "allow", priority: 0 }),
    ),
  ].join("\n");
}

/**
 * The briefing as the first message of an imported session, which is the one way in that changes nothing.
 * `read_file` cuts long lines and refuses ignored files; in `--prompt` and on stdin, `@types` is replaced
 * by whichever file it resembles.
 */
function opening(briefing: string): string {
  const timestamp = new Date().toISOString();
  const messages = [{ id: "briefing", timestamp, type: "user", content: [{ text: briefing }] }];
  return JSON.stringify({ sessionId: "opening", projectHash: "opening", messages });
}

function listFlag(flag: string, paths: string[]): string[] {
  const split = paths.find((path) => path.includes(","));
  if (split === undefined) return paths.map((path) => `${flag}=${path}`);
  throw usageError(`gemini would split ${split} at its comma`, "Reach it through a link without a comma.");
}

export function geminiInvocation(settings: Settings, request: RunnerRequest): Invocation {
  const { run, files, grants, briefing, resumes, interactive } = request;
  if (grants.approvalMode === "sandboxed") {
    const hint = "Use --runner codex, or --approval-mode auto_edit with --allow-command.";
    throw inexactGrant("gemini", "--approval-mode sandboxed", "that is Codex's sandbox", hint);
  }
  const begin = `Read your prompt file, ${run.fromWorkspace(files.prompt)}, which is quoted in full above. Carry it out, and report as you were told.`;
  // On a terminal, the first prompt is sent before an imported session has loaded.
  const imports = !resumes && !interactive;
  const session = imports ? undefined : (resumes ?? crypto.randomUUID());
  const starts = imports ? `--session-file=${run.fromWorkspace(files.opening)}` : `--session-id=${session}`;
  const prompt = interactive
    ? `--prompt-interactive=${pointerToBriefing(request)}`
    : `--prompt=${resumes ? briefing : begin}`;
  const typed = interactive && resumes ? pointerToBriefing(request) : undefined;
  return {
    command: [
      "gemini",
      ...(interactive ? [] : ["--output-format=stream-json"]),
      // Always named, since the user's settings may hold a wider default.
      `--approval-mode=${grants.approvalMode}`,
      ...listFlag("--policy", [run.fromWorkspace(files.policy), ...usersPolicies(settings, run.workspace)]),
      ...listFlag("--include-directories", grants.includeDirectories),
      ...(grants.model ? [`--model=${grants.model}`] : []),
      ...(grants.skipTrust ? ["--skip-trust"] : []),
      resumes ? `--resume=${resumes}` : starts,
      ...(typed ? [] : [prompt]),
    ],
    // The host may have stripped these from the environment, and then they stand in our config file.
    env: {
      GEMINI_API_KEY: settings.get("GEMINI_API_KEY"),
      GOOGLE_GEMINI_BASE_URL: settings.get("GOOGLE_GEMINI_BASE_URL"),
    },
    writes: { [files.policy]: policy(grants), ...(imports && { [files.opening]: opening(briefing) }) },
    typed,
    session,
  };
}
