import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { exceeds, NO_GRANTS } from "../../src/agents/permissions/grants.ts";
import { parseTranscript } from "../../src/agents/transcripts/read-transcript.ts";
import { workspace } from "./workspace.ts";

/** Output of Claude Code 2.1.353 and Codex 0.177.3 against scripted models, less the long lists in `init`. */
const recording = (name) => join(import.meta.dirname, "../agents/recordings", `${name}.jsonl`);

/** Puts a program on the PATH that prints a recording, and keeps its arguments. */
function replay(box, name, code = 0) {
  const text = `#!/bin/sh\necho "$@" > arguments\ncat '${recording(name)}'\nexit ${code}\n`;
  chmodSync(box.write(`../bin/${name.split("-")[0]}`, text), 0o755);
  box.env.PATH = `${join(box.cwd, "../bin")}:/usr/bin:/bin`;
}

it("reads Claude Code's denials and tokens, and resumes its session with its grants", async () => {
  const box = await workspace();
  replay(box, "claude-denied");
  const { code, record } = await box.specialist("a", "--runner", "claude", "--allow-command", "npm test");
  expect(code).toBe(8);
  expect(record).toMatchObject({
    status: "denied",
    summary: "All done.",
    toolCalls: 5,
    denied: ["Bash: touch a", "Write: /project/b", "Nope", "Read: /etc/hostname"],
    tokens: { input: 600, output: 60, total: 660 },
  });
  replay(box, "claude-session-gone", 1);
  expect((await box.resume("a")).error.code).toBe("SESSION_GONE");
  expect(box.read("arguments")).toMatch(
    /"Bash\(npm test \*\)".*--resume=871bf338-a786-425a-a348-b31124ad61d9/,
  );
});

it("reads Codex's denials, and counts only a resumed attempt's own tokens", async () => {
  const box = await workspace();
  replay(box, "codex-denied");
  const { record } = await box.specialist("a", "--runner", "codex");
  expect(record).toMatchObject({
    status: "denied",
    toolCalls: 6,
    toolCallsDenied: 5,
    tokens: { total: 880 },
  });
  replay(box, "codex-resumed");
  expect((await box.resume("a")).record).toMatchObject({
    status: "done",
    summary: "Again",
    tokens: { total: 110 },
  });
  expect(box.read("arguments")).toMatch(
    /--sandbox=read-only .* resume 01a2974d-d89c-7112-ac11-b0a42775a333 -/,
  );
});

it("finds in Codex's session a denied command that its events omit, but not an earlier attempt's", async () => {
  const box = await workspace();
  replay(box, "codex-resumed");
  const output =
    "Chunk ID: d58449\nWall time: 0.0000 seconds\nProcess exited with code 1\nOriginal token count: 12\nOutput:\ntouch: cannot touch 'm': Read-only file system\n";
  const records = ["2001", "2999"].flatMap((year) =>
    [
      { type: "function_call", name: "exec_command", arguments: `{"cmd":"touch m${year}"}` },
      { type: "function_call_output", output },
    ].map((payload) =>
      JSON.stringify({ timestamp: `${year}-01-01T00:00:00Z`, payload: { ...payload, call_id: year } }),
    ),
  );
  box.write(
    "../home/.codex/sessions/2001/01/01/rollout-01a2974d-d89c-7112-ac11-b0a42775a333.jsonl",
    records.join("\n"),
  );
  const { record } = await box.specialist("a", "--runner", "codex");
  expect(record).toMatchObject({
    status: "denied",
    toolCalls: 1,
    denied: ["command_execution: touch m2999"],
  });
});

it.each([
  ["claude-refused", 1, "bad thing"],
  ["claude-signed-out", 3, "claude auth login"],
  ["codex-refused", 1, "bad thing"],
  ["codex-signed-out", 3, "codex login"],
])("explains %s", async (name, exit, words) => {
  const box = await workspace();
  replay(box, name, 1);
  const { code, record, stderr } = await box.specialist("a", "--runner", name.split("-")[0]);
  expect([code, record.status]).toEqual([exit, "failed"]);
  expect(stderr).toContain(words);
});

it("refuses each grant that a runner would widen", async () => {
  const box = await workspace();
  for (const [runner, flag] of [
    ["codex", "--approval-mode=auto_edit"],
    ["codex", "--approval-mode=plan"],
    ["codex", "--allow-command=npm test"],
    ["claude", "--allow-command=rm *.tmp"],
    ["claude", "--approval-mode=sandboxed"],
    ["gemini", "--approval-mode=sandboxed"],
  ]) {
    const { code, error } = await box.specialist("a", "--runner", runner, flag);
    expect([code, error.code], `${runner} ${flag}`).toEqual([2, "GRANT_NOT_EXACT"]);
  }
  expect((await box.ok(["status", "r"])).records.filter(({ agent }) => agent)).toEqual([]);
});

it("changes a specialist's runner only afresh, and without its grants", async () => {
  const box = await workspace();
  replay(box, "claude-denied");
  replay(box, "codex-resumed");
  await box.specialist("a", "--runner", "claude", "--approval-mode", "yolo", "--model", "opus");
  expect((await box.resume("a", "--runner", "codex")).error.hint).toContain("--fresh");
  expect((await box.resume("a", "--runner", "codex", "--fresh")).record.runner).toBe("codex");
  expect(box.read("arguments")).toContain("--sandbox=read-only");
  expect(box.read("arguments")).not.toContain("opus");
});

it("lets only a specialist with yolo start one on another runner", () => {
  const codex = { ...NO_GRANTS, runner: "codex" };
  expect(exceeds(codex, NO_GRANTS)).toBe("--runner");
  expect(exceeds(codex, codex)).toBeUndefined();
  expect(exceeds(codex, { ...NO_GRANTS, approvalMode: "yolo" })).toBeUndefined();
});

it.each(["claude", "codex"])("never takes %s's events for complete when they are cut short", (runner) => {
  const bytes = readFileSync(recording(`${runner}-denied`));
  const cutAt = (end) => parseTranscript([bytes.subarray(0, end)], { runner }).complete;
  expect(cutAt(bytes.length)).toBe(true);
  fc.assert(fc.property(fc.nat(bytes.length - 2), (end) => !cutAt(end)));
});
