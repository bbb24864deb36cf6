import { chmodSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { spawn as spawnInTerminal } from "@lydell/node-pty";
import { describe, expect, it } from "vitest";
import { readSessionRecords, sessionHeader } from "../../src/agents/transcripts/session-records.ts";
import { findOnPath } from "../../src/firestore/emulator/local-firestore.ts";
import { until } from "../support/sandbox.ts";
import { tmuxWorkspace, windowOf } from "./window.ts";
import { alive, parentOf, script, workspace } from "./workspace.ts";

/** The messages of a real session in which the user approved one command, refused one, and said to go on. */
const recording = (runner) => join(import.meta.dirname, `../agents/recordings/${runner}-session.jsonl`);

it.each([
  ["claude", "Bash: touch two", "tokens"],
  ["codex", "CommandExecution: touch two", "sessionTokens"],
])("reads a session of %s, which is complete only with a status", (runner, refused, count) => {
  const text = readFileSync(recording(runner), "utf8");
  const read = (records) => readSessionRecords(runner, [sessionHeader("s"), ...records.split("\n")]);
  expect(read(text)).toMatchObject({
    complete: true,
    report: "STATUS: done\nFinished.",
    denied: [refused],
    [count]: { input: 300, output: 30, total: 330 },
  });
  expect(read(text.replaceAll("STATUS: done", "Which table?")).complete).toBe(false);
});

it("says what to install without tmux, and starts nothing", async () => {
  const box = await workspace({ PATH: "" });
  const { code, error } = await box.specialist("a", "--interactive");
  expect([code, error.code]).toEqual([4, "TMUX_NOT_FOUND"]);
  expect(error.hint).toContain("install tmux");
  expect(box.exists(".quiver/runs/r/agents")).toBe(false);
  expect((await box.specialist("a", "--interactive", ...script("true"))).code).toBe(2);
});

describe.skipIf(!findOnPath("tmux"))("a window", () => {
  const KEY = `key-${crypto.randomUUID()}`;

  /** A stand-in for Claude Code, which saves the recorded session when the user types `go`. */
  async function withAgent() {
    const box = await tmuxWorkspace({ ANTHROPIC_API_KEY: KEY });
    const text = `#!/bin/sh
for word; do case $word in --session-id=*|--resume=*) id=$(echo "$word" | cut -d= -f2);; esac; done
echo "$ANTHROPIC_API_KEY" > key; echo Ready; read answer; [ "$answer" = go ] || exit 0
mkdir -p ~/.claude/projects/p
sed 's/"timestamp":"20/"timestamp":"29/' '${recording("claude")}' >> ~/.claude/projects/p/$id.jsonl
read answer`;
    chmodSync(box.write("../bin/claude", text), 0o755);
    box.env.PATH = [join(box.cwd, "../bin"), join(findOnPath("tmux"), ".."), box.env.PATH].join(":");
    return box;
  }

  async function opened() {
    const box = await withAgent();
    const { record } = await box.specialist("a", "--runner", "claude", "--interactive", "--background");
    const window = windowOf(box, record);
    await until(async () => (await window.screen()).includes("Ready"));
    return { box, window, pid: record.pid };
  }

  it("is named in a notice, and closes on the report", async () => {
    const box = await withAgent();
    const running = box.start(box.runArgs("a", "--runner", "claude", "--interactive"));
    await until(() => running.soFar().stderr.includes("attach"));
    const window = windowOf(box, { attach: running.soFar().notices[0].split(": ")[1] });
    await window.tmux("send-keys", "go", "Enter");
    const { code, record } = await running.done;
    expect([code, record.status, record.summary, record.attach]).toEqual([
      8,
      "denied",
      "Finished.",
      undefined,
    ]);
    await until(() => readdirSync(join(box.env.TMUX_TMPDIR, `tmux-${process.getuid()}`)).length === 0);
  });

  it.skipIf(!existsSync("/proc"))("gives the key to the agent and not to tmux", async () => {
    const { box, pid } = await opened();
    expect(box.read("key")).toBe(`${KEY}\n`);
    const [pane, server] = [parentOf(pid), parentOf(parentOf(pid))];
    expect(readFileSync(`/proc/${server}/comm`, "utf8")).toContain("tmux");
    const files = [`${pid}/cmdline`, ...[pane, server].flatMap((id) => [`${id}/cmdline`, `${id}/environ`])];
    for (const file of files) expect(readFileSync(`/proc/${file}`, "utf8"), file).not.toContain(KEY);
  });

  it.each([
    ["cancel", ({ box }) => box.ok(["cancel", "r"])],
    ["quitting", ({ window }) => window.tmux("send-keys", "quit", "Enter")],
    ["closing it", ({ window }) => window.tmux("kill-window")],
  ])("is cancelled by %s", async (_, end) => {
    const { box, window, pid } = await opened();
    await end({ box, window });
    expect((await box.run(["wait", "r"])).record.status).toBe("cancelled");
    await until(async () => !(await window.isOpen()));
    expect(alive(pid)).toBe(false);
  });

  it("takes keys from a terminal that runs the attach command", async () => {
    const { box } = await opened();
    const { attach } = await box.status("a");
    const terminal = spawnInTerminal("/bin/sh", ["-c", attach], { env: box.env, name: "xterm" });
    let shown = "";
    terminal.onData((text) => {
      shown += text;
    });
    await until(() => shown.includes("Ready"));
    terminal.write("go\r");
    expect((await box.run(["wait", "r"])).record.summary).toBe("Finished.");
  });

  it("closes when its supervisor is killed", async () => {
    const { box, window } = await opened();
    const database = new DatabaseSync(join(box.cwd, ".quiver/runs/r/run.db"), { timeout: 10_000 });
    const { supervisor } = JSON.parse(database.prepare("SELECT record FROM attempts").get().record);
    database.close();
    process.kill(supervisor.pid, "SIGKILL");
    expect((await box.run(["wait", "r", "--timeout", "20s"])).record.status).toBe("crashed");
    await until(async () => !(await window.isOpen()));
  });

  it("closes at the timeout", async () => {
    const box = await withAgent();
    const { record } = await box.specialist("a", "--runner", "claude", "--interactive", "--timeout", "1s");
    expect(record.status).toBe("timed-out");
  });

  it("says that the runner is missing", async () => {
    const box = await tmuxWorkspace();
    box.env.PATH = box.home;
    symlinkSync(findOnPath("tmux"), join(box.home, "tmux"));
    const { code, error } = await box.specialist("a", "--runner", "codex", "--interactive");
    expect([code, error.code]).toEqual([4, "RUNNER_NOT_FOUND"]);
  });
});
