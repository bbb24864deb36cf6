import { join } from "node:path";
import { expect } from "vitest";
import { sandbox } from "../../support/sandbox.ts";
import { ok, run } from "../support/programs.ts";
import { capture, restore, storedFormat } from "../support/sample.ts";

const workspace = () => sandbox("sub-agent", { PATH: "/usr/bin:/bin" });

storedFormat(
  "run-folder",
  async () => {
    const box = await workspace();
    box.write("p.md", "Count the hives.");
    await ok(box, "sub-agent start r --goal 'Ship it'");
    await ok(box, "sub-agent plan r --add Survey --add Port --add Polish");
    await ok(box, "sub-agent plan r --under 2 --add Billing --tick 1 --drop 3");
    await ok(box, "sub-agent note r --text 'Billing is in pay.ts'");
    await ok(
      box,
      `sub-agent run r --agent scout --prompt-file p.md --step 1 --runner-command '["echo","Seven hives."]'`,
    );
    const commands = `--runner-command '["sh","-c","echo $0 > session; exit 1","{session}","{model}"]' --resume-command '["echo","Resumed","{session}","{model}"]'`;
    await run(box, `sub-agent run r --agent porter --prompt-file p.md --model model-a ${commands}`);
    const digests = ["scout", "porter"].map((agent) => [join(box.cwd, ".quiver/runs/r/agents", agent), 64]);
    return capture(box, { only: /quiver\//, digests, facts: { session: box.read("session").trim() } });
  },
  {
    async "its goal, plan, log and results are shown, and added to"(sample) {
      const box = await workspace();
      restore(box, sample);
      await ok(box, "sub-agent plan r --add Release");
      expect((await ok(box, "sub-agent show r")).records).toMatchObject([
        { goal: "Ship it" },
        {
          plan: [
            { step: "1", text: "Survey", state: "done" },
            { step: "2", text: "Port", state: "open" },
            { step: "2.1", text: "Billing", state: "open" },
            { step: "3", text: "Polish", state: "dropped" },
            { step: "4", text: "Release", state: "open" },
          ],
        },
        { entry: 3, agent: "porter", kind: "failed" },
        { entry: 2, agent: "scout", kind: "done", text: "Seven hives." },
        { entry: 1, agent: "strategist", kind: "note", text: "Billing is in pay.ts" },
      ]);
      const { record } = await ok(box, "sub-agent wait r --agent scout");
      expect(record).toMatchObject({ status: "done", step: "1", summary: "Seven hives." });
    },
    async "a specialist resumes with its session, model and runner, or afresh from its prompt"(sample) {
      const box = await workspace();
      const { session } = restore(box, sample);
      expect((await ok(box, "sub-agent resume r --agent porter")).record.summary).toBe(
        `Resumed ${session} model-a`,
      );
      const fresh = await ok(
        box,
        `sub-agent resume r --agent scout --fresh --text Again --runner-command '["grep","Count the"]'`,
      );
      expect(fresh.record.summary).toContain("Count the hives.");
    },
  },
);
