import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import { sandbox } from "../support/sandbox.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";

/** A sandbox in which each named agent is a shell script, and each named prompt file exists. */
async function withAgents(agents, prompts) {
  const box = await sandbox("sub-agent");
  for (const [name, text] of Object.entries(agents)) {
    chmodSync(box.write(`../agents/${name}`, `#!/bin/sh\n${text}\n`), 0o755);
  }
  for (const name of prompts) box.write(`${name}.md`, `The ${name} prompt.`);
  box.env.PATH = `${join(box.cwd, "../agents")}:/usr/bin:/bin`;
  return box;
}

const ANSWERS = {
  claude: [
    { type: "system", subtype: "init", session_id: "s" },
    { type: "result", subtype: "success", is_error: false, result: "LAST" },
  ],
  codex: [
    { type: "thread.started", thread_id: "s" },
    { type: "item.completed", item: { id: "1", type: "agent_message", text: "LAST" } },
    { type: "turn.completed" },
  ],
};

/** A script that answers, in a runner's events, with the last line of its input. */
const answering = (runner) =>
  ANSWERS[runner]
    .map((event) => `echo '${JSON.stringify(event).replace("LAST", `'"$(tail -n 1)"'`)}'`)
    .join("\n");

async function succeeds(box, line) {
  const result = await runExample(box, "sub-agent", line);
  expect(result.code, `${line}\n${result.stderr}`).toBe(0);
  return result;
}

// The real CLI is slow to start, and has its own tests.
it("runs every example of the skill, in order", async () => {
  const events = [
    { type: "init", session_id: crypto.randomUUID() },
    { type: "result", status: "success" },
  ];
  const gemini = events.map((event) => `echo '${JSON.stringify(event)}'`).join("\n");
  const box = await withAgents({ gemini, claude: answering("claude") }, ["scout", "billing", "review"]);
  for (const line of skillExamples("sub-agent")) await succeeds(box, line);
  expect(box.read(".quiver/runs/upgrade/PLAN.md")).toContain("- [x] 1 List the callers · **scout** done");
});

it("gets the prompt to the agent in every example of another runner", async () => {
  const agents = {
    claude: answering("claude"),
    codex: answering("codex"),
    "my-agent": 'set -- $2; tail -n 1 "$7"',
  };
  const box = await withAgents(agents, ["port", "review", "docs"]);
  await box.ok(["start", "upgrade", "--goal", "g"]);
  const page = readFileSync(join(ROOT, "skills/sub-agents/references/runners.md"), "utf8");
  const summaries = [];
  for (const line of page.match(/^sub-agent .*/gm))
    summaries.push((await succeeds(box, line)).record.summary);
  expect(summaries).toEqual(["The port prompt.", "The review prompt.", "The docs prompt."]);
});
