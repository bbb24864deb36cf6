import type { Settings } from "../../state/settings.ts";
import { type Grants, inexactGrant } from "../permissions/grants.ts";
import { type Invocation, pointerToBriefing, type RunnerRequest } from "./invocation.ts";

const INSTEAD =
  "If the user agrees, use --approval-mode sandboxed, which runs any command with no network and writes " +
  "only in the workspace. Or use --runner claude or gemini.";

const config = (settings: Record<string, unknown>) =>
  Object.entries(settings).map(([key, value]) => `--config=${key}=${JSON.stringify(value)}`);

/** Every setting is named, since the user's config or the resumed session may hold a wider one. */
function permissionFlags({ approvalMode, allowCommand, includeDirectories }: Grants): string[] {
  if (approvalMode === "yolo")
    return ["--sandbox=danger-full-access", ...config({ approval_policy: "never" })];
  if (approvalMode === "plan") {
    throw inexactGrant(
      "codex",
      "--approval-mode plan",
      "it has no such mode",
      "Use default, which only reads.",
    );
  }
  if (approvalMode === "auto_edit") {
    throw inexactGrant(
      "codex",
      "--approval-mode auto_edit",
      "where it may edit, it may run any command",
      INSTEAD,
    );
  }
  if (allowCommand.length > 0) {
    throw inexactGrant(
      "codex",
      "--allow-command",
      "it limits what commands touch, not which ones run",
      INSTEAD,
    );
  }
  // Headless, each request for approval is rejected and shows in the events. Under `never` it would not show.
  const asks = config({ approval_policy: "on-request", approvals_reviewer: "user" });
  if (approvalMode === "default") return ["--sandbox=read-only", ...asks];
  const limits = config({
    "sandbox_workspace_write.network_access": false,
    "sandbox_workspace_write.writable_roots": includeDirectories,
  });
  return ["--sandbox=workspace-write", ...asks, ...limits];
}

export function codexInvocation(_: Settings, request: RunnerRequest): Invocation {
  const { files, grants, resumes } = request;
  const flags = [...permissionFlags(grants), ...(grants.model ? [`--model=${grants.model}`] : [])];
  const resume = resumes ? ["resume", resumes] : [];
  if (request.interactive) {
    // Its shared background server would not have this environment, and would outlive `cancel`.
    const words = [...resume, "--no-daemon", ...flags, "--", pointerToBriefing(request)];
    return { command: ["codex", ...words], env: {}, writes: {}, session: resumes };
  }
  const trust = grants.skipTrust ? ["--skip-git-repo-check"] : [];
  return {
    command: ["codex", "exec", "--json", ...flags, ...trust, ...resume, "-"],
    env: {},
    writes: {},
    stdin: files.briefing,
    session: resumes,
  };
}
