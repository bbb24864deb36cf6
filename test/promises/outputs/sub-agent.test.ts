import { chmodSync } from "node:fs";
import { dirname } from "node:path";
import { onTestFinished } from "vitest";
import { sandbox } from "../../support/sandbox.ts";
import { run } from "../support/programs.ts";
import { scenario } from "../support/scenario.ts";

/** Puts a `gemini` on the PATH that prints Gemini CLI's events for one tool call with this result. */
function standInGemini(box, toolResult) {
  const events = [
    { type: "init", session_id: "s", model: "gemini-a" },
    { type: "tool_use", tool_id: "1", tool_name: "run_shell_command", parameters: { command: "ls" } },
    { type: "tool_result", tool_id: "1", ...toolResult },
    { type: "message", role: "assistant", content: "STATUS: done\nFound it.", delta: true },
    { type: "result", status: "success", stats: { input_tokens: 10, output_tokens: 5, total_tokens: 15 } },
  ];
  const file = box.write(
    "../bin/gemini",
    `#!/bin/sh\ncat <<'END'\n${events.map((event) => JSON.stringify(event)).join("\n")}\nEND\n`,
  );
  chmodSync(file, 0o755);
  box.env.PATH = `${dirname(file)}:/usr/bin:/bin`;
}

scenario("sub-agent", async (stepsIn) => {
  const box = await sandbox();
  const step = stepsIn(box);
  onTestFinished(() => run(box, "sub-agent cancel r"));
  box.write("p.md", "Do the thing.");
  const specialist = (agent, script, flags, options) =>
    step(
      `sub-agent run r --agent ${agent} --prompt-file p.md --runner-command '["sh","-c","${script}"]' ${flags}`.trim(),
      options,
    );

  await step("sub-agent start r --goal 'Ship it'");
  await step("sub-agent start r --goal 'Another'", { exit: 5 });
  await step("sub-agent plan r --add Survey --add Port");
  await step("sub-agent plan r --under 2 --add Billing --tick 1");
  await step("sub-agent plan r");
  await step("sub-agent note r --text Remember");
  standInGemini(box, { status: "success" });
  await step("sub-agent run r --agent scout --prompt-file p.md --step 2");
  standInGemini(box, {
    status: "error",
    error: { type: "policy_violation", message: "Tool execution denied by policy." },
  });
  await step("sub-agent run r --agent denied --prompt-file p.md", { exit: 8 });
  await specialist("blocked", "echo STATUS: blocked", "", { exit: 8 });
  await specialist("failed", "exit 3", "", { exit: 1 });
  await specialist("late", "sleep 600", "--timeout 100ms", { exit: 6 });
  await step(`sub-agent resume r --agent failed --fresh --runner-command '["echo","Mended."]'`);
  await specialist("slow", "sleep 600", "--background");
  await specialist("extra", "true", "--max-agents 1", { exit: 9 });
  await step("sub-agent wait r --agent slow --timeout 100ms", { exit: 6 });
  await step("sub-agent status r");
  await step("sub-agent cancel r");
  await step("sub-agent wait r --agent scout");
  await step("sub-agent wait r", { exit: 8 });
  await step("sub-agent status");
  await step("sub-agent show r");
  await step("sub-agent show absent", { exit: 4 });
});
