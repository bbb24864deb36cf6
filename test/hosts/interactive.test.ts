import { describe, expect, it } from "vitest";
import { tmuxWorkspace, windowOf } from "../sub-agent/window.ts";
import * as claude from "../support/claude-code.ts";
import * as codex from "../support/codex.ts";
import * as gemini from "../support/gemini-cli.ts";
import { until } from "../support/sandbox.ts";

const escalated = { sandbox_permissions: "require_escalated", justification: "It writes" };

/** Claude Code as after its first start. */
function startClaude(box, script) {
  const projects = { [box.cwd]: { hasTrustDialogAccepted: true } };
  const state = { hasCompletedOnboarding: true, customApiKeyResponses: { approved: ["dummy"] }, projects };
  box.write("../home/.claude.json", state);
  return claude.claudeCode(box, script);
}

describe.each([
  { runner: "gemini", start: gemini.geminiCli, shell: gemini.shell, asks: "Allow execution" },
  { runner: "claude", start: startClaude, shell: claude.shell, asks: "Do you want to proceed" },
  { runner: "codex", start: codex.codex, shell: (cmd) => codex.shell(cmd, escalated), asks: "Yes, proceed" },
])("--interactive on $runner", ({ runner, start, shell, asks }) => {
  it("runs what the user approves, reports, and is resumed, refused, cancelled and resumed headless", async () => {
    // As under a host, whose shell sets these.
    const box = await tmuxWorkspace({
      GEMINI_CLI_IN_SHELL: "1",
      CLAUDECODE: "1",
      CLAUDE_CODE_CHILD_SESSION: "1",
    });
    let turns = [shell("touch approved"), "STATUS: done\nFirst."];
    const requests = [];
    await start(box, ({ tools, body }) => {
      // Such a request is for the session's title.
      if (tools.length === 0 || body.text?.format) return "Title";
      requests.push(JSON.stringify(body));
      return turns.shift() ?? "Unexpected.";
    });
    const opened = (await box.specialist("a", "--runner", runner, "--interactive", "--background")).record;
    const first = windowOf(box, opened);
    if (runner === "codex") await first.answer(/Trust this folder/, "Enter");
    await until(async () => (await first.screen()).includes(asks));
    expect(box.exists("approved")).toBe(false);
    expect((await first.tmux("show-environment", "-g")).stdout).not.toContain("dummy");
    await first.answer(new RegExp(asks), "Enter");
    const done = (await box.run(["wait", "r"])).record;
    expect(done).toMatchObject({ status: "done", summary: "First.", toolCalls: 1, tokens: { total: 220 } });
    expect([box.exists("approved"), await first.isOpen()]).toEqual([true, false]);

    turns = [shell("touch refused")];
    const second = windowOf(box, (await box.resume("a", "--text", "More", "--background")).record);
    await second.answer(new RegExp(asks), "Escape");
    expect(requests.at(-1)).toContain("First.");
    await until(async () => (await box.status("a")).toolCallsDenied === 1);
    const cancelled = (await box.ok(["cancel", "r"])).record;
    expect(cancelled).toMatchObject({ status: "cancelled", session: done.session, toolCalls: 1 });
    expect(cancelled.denied).toEqual([expect.stringContaining("touch refused")]);
    expect([box.exists("refused"), await second.isOpen()]).toEqual([false, false]);

    turns = ["STATUS: done\nLast."];
    const last = (await box.resume("a", "--headless")).record;
    expect(last).toMatchObject({
      status: "done",
      summary: "Last.",
      session: done.session,
      tokens: { total: 110 },
    });
    expect(requests.at(-1)).toContain("First.");
  });
});
