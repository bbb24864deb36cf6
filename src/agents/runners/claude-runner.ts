import { existsSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { tryParseJson } from "../../base/json/json.ts";
import type { Settings } from "../../state/settings.ts";
import { type Grants, inexactGrant } from "../permissions/grants.ts";
import { fromHere } from "../runs/run.ts";
import { type Invocation, pointerToBriefing, type RunnerRequest } from "./invocation.ts";

/** These need no approval, yet they change the mode, write to the repository or direct other sessions. */
const UNASKED_TOOLS = [
  "EnterPlanMode",
  "ExitPlanMode",
  "EnterWorktree",
  "Agent(isolation:worktree)",
  "Agent(isolation:remote)",
  "CronCreate",
  "SendMessage",
];

const ClaudeState = z.object({
  projects: z.record(z.string(), z.object({ hasTrustDialogAccepted: z.optional(z.boolean()) })),
});

/** The workspace and the folders above it, as far as its repository's root. */
function projectFolders(workspace: string): string[] {
  const folders: string[] = [];
  for (let folder = workspace; folders.at(-1) !== folder; folder = dirname(folder)) {
    folders.push(folder);
    if (existsSync(join(folder, ".git"))) return folders;
  }
  return [workspace];
}

/** Headless, Claude Code does not ask about trust, and runs the hooks and servers that a folder names. */
function assertTrusted({ env, home }: Settings, workspace: string): void {
  const folders = projectFolders(workspace);
  const own = folders
    .filter((folder) => folder !== home)
    .flatMap((folder) => [join(folder, ".claude"), join(folder, ".mcp.json")])
    .find((path) => existsSync(path));
  if (own === undefined) return;
  const path = join(env.CLAUDE_CONFIG_DIR || home, ".claude.json");
  const state = existsSync(path)
    ? ClaudeState.safeParse(tryParseJson(readText(path, 64 * MIB))).data
    : undefined;
  if (folders.some((folder) => state?.projects[folder.replaceAll(sep, "/")]?.hasTrustDialogAccepted)) return;
  throw new QuiverError({
    exit: Exit.access,
    code: "UNTRUSTED_FOLDER",
    message: `claude would obey ${fromHere(own)}, which can run commands, and this folder is not trusted`,
    hint: "Ask the user to trust this folder in claude, or whether to add --skip-trust; then run this again.",
  });
}

function commandRule(prefix: string): string {
  if (!/[*()\\]/.test(prefix)) return `Bash(${prefix} *)`;
  const hint = "Give a prefix without them, such as the name of a script that holds the command.";
  throw inexactGrant("claude", "this --allow-command", "its rules give *, \\ and brackets a meaning", hint);
}

function editRule(folder: string): string {
  const path = folder.replaceAll(sep, "/").replace(/^(\w):/, (_, drive) => `/${drive.toLowerCase()}`);
  if (!/[*?[\]()\\]/.test(path)) return `Edit(/${path.replace(/\/$/, "")}/**)`;
  const hint = "Rename the folder, or leave it out.";
  throw inexactGrant(
    "claude",
    `--include-directories ${folder}`,
    "it would read the name as a pattern",
    hint,
  );
}

function permissionFlags({ approvalMode, allowCommand, includeDirectories }: Grants): string[] {
  if (approvalMode === "yolo") return ["--permission-mode=bypassPermissions"];
  if (approvalMode === "plan" || approvalMode === "sandboxed") {
    const hint = "Use default, which only reads, or auto_edit; add --allow-command for each command.";
    throw inexactGrant("claude", `--approval-mode ${approvalMode}`, "it has no mode with those limits", hint);
  }
  // Its own mode for edits, acceptEdits, would also let rm, mv and sed run.
  const edits = approvalMode === "auto_edit" ? ["Edit(./**)", ...includeDirectories.map(editRule)] : [];
  const settings = {
    permissions: { allow: [...edits, ...allowCommand.map(commandRule)], deny: UNASKED_TOOLS },
    sandbox: { autoAllowBashIfSandboxed: false },
    autoMemoryEnabled: false,
  };
  // The mode is always named, since the user's settings may hold a wider default. The settings are not in
  // a file, since a specialist that edits could change it.
  return ["--permission-mode=default", `--settings=${JSON.stringify(settings)}`];
}

export function claudeInvocation(settings: Settings, request: RunnerRequest): Invocation {
  const { run, files, grants, resumes } = request;
  const flags = [
    ...permissionFlags(grants),
    ...grants.includeDirectories.map((folder) => `--add-dir=${folder}`),
    ...(grants.model ? [`--model=${grants.model}`] : []),
    ...(resumes ? [`--resume=${resumes}`] : []),
  ];
  if (request.interactive) {
    const session = resumes ?? crypto.randomUUID();
    const named = resumes ? [] : [`--session-id=${session}`];
    return {
      command: ["claude", ...flags, ...named, "--", pointerToBriefing(request)],
      env: {},
      writes: {},
      session,
    };
  }
  if (!grants.skipTrust) assertTrusted(settings, run.workspace);
  return {
    command: ["claude", "--print", "--output-format=stream-json", "--verbose", ...flags],
    env: {},
    writes: {},
    stdin: files.briefing,
    session: resumes,
  };
}
