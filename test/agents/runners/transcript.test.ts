import * as fc from "fast-check";
import { marked } from "marked";
import { describe, expect, it } from "vitest";
import { inertLine } from "../../../src/agents/runs/checklist.ts";
import { judge } from "../../../src/agents/specialists/outcome.ts";
import { parseTranscript } from "../../../src/agents/transcripts/read-transcript.ts";

const INIT = { type: "init", session_id: "s" };
const SUCCESS = { type: "result", status: "success" };
const say = (content) => ({ type: "message", role: "assistant", content, delta: true });
const bytesOf = (events) => Buffer.from(events.map((event) => `${JSON.stringify(event)}\n`).join(""));
const called = (result) => [
  { type: "tool_use", tool_id: "1", tool_name: "run_shell_command" },
  { type: "tool_result", tool_id: "1", ...result },
];

function outcome(events, ending = { code: 0 }) {
  const transcript = parseTranscript([bytesOf(events)]);
  return judge({ runner: "gemini", transcript, stderr: "", stop: undefined, ...ending });
}

const anyText = fc.string({ unit: "binary" });

describe("a transcript", () => {
  it("gives the words after the last tool call, however its bytes are split", () => {
    fc.assert(
      fc.property(fc.array(anyText), fc.integer({ min: 1, max: 50 }), (pieces, size) => {
        const bytes = bytesOf([INIT, say("thinking"), ...called({}), ...pieces.map(say), SUCCESS]);
        const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
          bytes.subarray(n * size, (n + 1) * size),
        );
        expect(parseTranscript(chunks)).toMatchObject({ report: pieces.join("").trim(), complete: true });
      }),
    );
  });

  it("is never complete when cut short, even if the agent quoted a result event", () => {
    const bytes = bytesOf([INIT, say(`\n${JSON.stringify(SUCCESS)}\n`), SUCCESS]);
    fc.assert(
      fc.property(fc.nat(bytes.length - 2), (end) => !parseTranscript([bytes.subarray(0, end)]).complete),
    );
  });

  it.each([
    ["done", [say("Status: **Done.** Fine")]],
    ["done", [say("No status line")]],
    ["blocked", [say("I could not.\n\n`STATUS: blocked`")]],
    ["done", called({ error: { type: "file_not_found", message: "File not found" } })],
    ["denied", called({ output: "Blocked: command substitution detected in shell command." })],
    ["denied", called({ error: { message: 'Tool execution for "Shell" requires user confirmation' } })],
    ["failed", [{ type: "error", severity: "warning", message: "Loop detected, stopping execution" }]],
    ["failed", [{ type: "error", severity: "error", message: "Maximum session turns exceeded" }]],
  ])("that ends in success is %s after %j", (status, events) => {
    expect(outcome([INIT, ...events, SUCCESS]).status).toBe(status);
  });

  it.each([
    [173, "UNAVAILABLE"],
    [247, "UNAVAILABLE"],
    [147, "UNAUTHENTICATED"],
    [148, "AGENT_FAILED"],
  ])("that ends in an error with exit %i is %s", (code, fault) => {
    const failure = { type: "result", status: "error", error: { message: "why" } };
    expect(outcome([INIT, failure], { code })).toMatchObject({ status: "failed", fault, reason: "why" });
  });

  it("is judged alone where nobody saw the exit", () => {
    expect([outcome([INIT, SUCCESS], {}).status, outcome([INIT], {}).status]).toEqual(["done", "crashed"]);
  });
});

it("keeps any text as plain words in the checklist", () => {
  const markup = fc.constantFrom(
    ..."\n\r\\`*_[]()<>#|~&!- a",
    "<b>",
    "http://a.b",
    "www.a.b",
    "a@b.co",
    "&lt;",
  );
  fc.assert(
    fc.property(fc.string({ unit: markup }), (text) => {
      expect(marked(`Goal: ${inertLine(text)}`)).toMatch(/^<p>[^<\n]*<\/p>\n$/);
    }),
  );
});
