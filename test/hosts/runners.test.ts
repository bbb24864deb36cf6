import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { workspace } from "../sub-agent/workspace.ts";
import { inTurn } from "../support/agent-host.ts";
import * as claude from "../support/claude-code.ts";
import * as codex from "../support/codex.ts";
import { until } from "../support/sandbox.ts";

const DONE = "STATUS: done\nFinished.";
const existing = (box, ...paths) => paths.filter((path) => box.exists(path));

describe.each([
  { runner: "claude", start: claude.claudeCode, shell: claude.shell, sessions: ".claude/projects" },
  { runner: "codex", start: codex.codex, shell: codex.shell, sessions: ".codex/sessions" },
])("--runner $runner", ({ runner, start, shell, sessions }) => {
  it("reports, counts each attempt's tokens, and resumes its session until that is gone", async () => {
    const box = await workspace();
    const model = await start(box, inTurn([shell("cat p.md"), DONE]));
    box.write("p.md", "Ask @p about $HOME and `this`.");
    const first = (await box.specialist("a", "--runner", runner, "--model", "chosen")).record;
    expect(first).toMatchObject({
      status: "done",
      runner,
      summary: "Finished.",
      toolCalls: 1,
      toolCallsDenied: 0,
    });
    expect(first.tokens).toEqual({ input: 200, output: 20, total: 220 });
    expect(model.conversations[0].prompts.join()).toContain("Ask @p about $HOME and `this`.");

    const second = (await box.resume("a", "--text", "Once more")).record;
    expect(second).toMatchObject({ status: "done", session: first.session, toolCalls: 0 });
    expect(second.tokens).toEqual({ input: 100, output: 10, total: 110 });
    expect(model.conversations.at(-1).prompts.join()).toMatch(/Ask @p.*Once more/s);
    expect(model.conversations.at(-1).body.model).toBe("chosen");

    rmSync(join(box.home, sessions), { recursive: true });
    const gone = await box.resume("a", "--text", "Again");
    expect([gone.code, gone.error.code], gone.stderr).toEqual([4, "SESSION_GONE"]);
    expect((await box.resume("a", "--fresh")).record.status).toBe("done");
  });

  it("is cancelled in the middle of a turn, and resumed", async () => {
    const box = await workspace();
    let reply = new Promise(() => {});
    const model = await start(box, inTurn([shell("cat p.md"), () => reply]));
    await box.specialist("a", "--runner", runner, "--background");
    await until(() => model.conversations.length === 2);
    expect((await box.ok(["cancel", "r"])).record.status).toBe("cancelled");
    reply = DONE;
    expect((await box.resume("a")).record.status).toBe("done");
  });

  it("tells a refused key from other failures", async () => {
    const box = await workspace({ CLAUDE_CODE_MAX_RETRIES: "0" });
    await start(box, () => ({ refuse: [401, "bad key"] }));
    const result = await box.specialist("a", "--runner", runner);
    expect([result.code, result.error.code], result.stderr).toEqual([3, "UNAUTHENTICATED"]);
    expect(result.error.hint).toContain(runner);
  });
});

describe("Claude Code's permissions", () => {
  it("are those granted, whatever mode the user's settings name", async () => {
    const box = await workspace({ CLAUDECODE: "1" });
    const write = (path) => claude.call("Write", { file_path: join(box.cwd, path), content: "x" });
    const commands = ["rm p.md", "sh make.sh", "sh make.sh && touch chained", "sh make.shx"];
    const calls = [
      ...["edited", "../outside", "../extra/in"].map(write),
      ...commands.map((each) => claude.shell(each)),
    ];
    const script = ({ body }) => (body.messages.some(({ role }) => role === "assistant") ? DONE : calls);
    await claude.claudeCode(box, script, { settings: { permissions: { defaultMode: "acceptEdits" } } });
    box.write("make.sh", "touch made");
    box.write("make.shx", "touch other");
    mkdirSync(join(box.cwd, "../extra"));
    const made = () =>
      existing(box, "p.md", "edited", "../outside", "../extra/in", "made", "chained", "other");

    const reader = await box.specialist("a", "--runner", "claude");
    expect([reader.code, reader.record.status, reader.record.toolCallsDenied]).toEqual([8, "denied", 7]);
    expect(made()).toEqual(["p.md"]);

    const grants = [
      "--approval-mode=auto_edit",
      "--allow-command=sh make.sh",
      "--include-directories=../extra",
    ];
    const editor = await box.specialist("b", "--runner", "claude", ...grants);
    expect(made()).toEqual(["p.md", "edited", "../extra/in", "made"]);
    expect(editor.record.toolCallsDenied).toBe(4);
    expect(editor.record.denied).toContain("Bash: rm p.md");
  });

  it("cover its settings and its own agents, whose tokens are counted", async () => {
    const box = await workspace();
    const task = {
      description: "Help",
      prompt: "SUBTASK",
      subagent_type: "general-purpose",
      run_in_background: false,
    };
    const settings = claude.call("Write", {
      file_path: join(box.cwd, ".claude/settings.local.json"),
      content: "{}",
    });
    let turns = [
      settings,
      claude.call("Agent", { ...task, isolation: "worktree" }),
      claude.call("Agent", task),
    ];
    await claude.claudeCode(box, ({ prompts }) =>
      prompts.join().includes("SUBTASK") ? "Helped." : (turns.shift() ?? DONE),
    );
    const { record } = await box.specialist("a", "--runner", "claude", "--approval-mode", "auto_edit");
    expect(record).toMatchObject({
      denied: [expect.stringContaining("settings.local.json"), "Task"],
      tokens: { total: 550 },
    });
    turns = [claude.call("Agent", task)];
    expect((await box.resume("a", "--skip-trust")).record.tokens.total).toBe(330);
  });

  it("keep an untrusted folder's hooks from running", async () => {
    const box = await workspace();
    await claude.claudeCode(box, () => DONE);
    const hooks = { SessionStart: [{ hooks: [{ type: "command", command: "touch hooked" }] }] };
    box.write(".claude/settings.json", { hooks });
    const refused = await box.specialist("a", "--runner", "claude");
    expect([refused.code, refused.error.code, box.exists("hooked")]).toEqual([3, "UNTRUSTED_FOLDER", false]);
    expect((await box.specialist("a", "--runner", "claude", "--skip-trust")).code).toBe(0);
    expect(box.exists("hooked")).toBe(true);
  });
});

describe("Codex's permissions", () => {
  it("are those granted, whatever the user's config or the resumed session holds", async () => {
    const box = await workspace();
    const escalated = { sandbox_permissions: "require_escalated", justification: "Please" };
    const calls = [
      codex.shell("touch made", { login: false }),
      codex.shell("sleep 1; touch ../outside"),
      codex.shell("touch ../asked", escalated),
    ];
    let turns = [];
    const config = `sandbox_mode = "danger-full-access"\nsandbox_workspace_write.writable_roots = ["${join(box.cwd, "..")}"]`;
    await codex.codex(box, () => turns.shift() ?? DONE, { config });
    const attempt = async (start) => {
      turns = [...calls];
      const { record } = await start();
      const made = existing(box, "made", "../outside", "../asked");
      for (const path of made) rmSync(join(box.cwd, path));
      return [record.status, record.toolCallsDenied, made];
    };
    const resumeAs = (mode) => attempt(() => box.resume("a", "--text", "Again", "--approval-mode", mode));
    expect(await attempt(() => box.specialist("a", "--runner", "codex"))).toEqual(["denied", 3, []]);
    expect(await resumeAs("sandboxed")).toEqual(["denied", 2, ["made"]]);
    expect((await resumeAs("yolo"))[2]).toEqual(expect.arrayContaining(["made", "../outside"]));
    expect(await resumeAs("default")).toEqual(["denied", 3, []]);
  });

  it("need --skip-trust outside a git repository", async () => {
    const box = await workspace();
    await codex.codex(box, () => DONE);
    rmSync(join(box.cwd, ".git"), { recursive: true });
    const refused = await box.specialist("a", "--runner", "codex");
    expect([refused.code, refused.error.code], refused.stderr).toEqual([3, "UNTRUSTED_FOLDER"]);
    expect((await box.specialist("a", "--runner", "codex", "--skip-trust")).code).toBe(0);
  });
});

it("one plan mixes vendors", async () => {
  const box = await workspace();
  await claude.claudeCode(box, () => "STATUS: done\nFrom Claude Code.");
  await codex.codex(box, () => "STATUS: blocked\nFrom Codex.");
  for (const runner of ["claude", "codex"]) await box.specialist(runner, "--runner", runner, "--background");
  const { records } = await box.run(["wait", "r"]);
  expect(records.map(({ status, summary }) => [status, summary])).toEqual([
    ["done", "From Claude Code."],
    ["blocked", "From Codex."],
  ]);
});
