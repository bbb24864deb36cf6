import { join } from "node:path";
import { sandbox } from "../../support/sandbox.ts";
import { scenario } from "../support/scenario.ts";

scenario("quiver", async (stepsIn) => {
  const box = await sandbox();
  const step = stepsIn(box);
  box.env.PATH = join(box.cwd, "links");
  await step("quiver doctor", { exit: 4 });
  await step("quiver install no-such-skill", { exit: 2 });
  await step("quiver install sub-agents --allow-reads --bin-dir links --dry-run");
  await step("quiver install sub-agents --allow-reads --bin-dir links");
  await step("quiver list");
  await step("quiver doctor");
  box.write("../home/.gemini/skills/sub-agents/SKILL.md", "Edited.");
  await step("quiver doctor", { exit: 1 });
  await step("quiver install sub-agents", { exit: 5 });
  await step("quiver uninstall --force", { exit: 9 });
  await step("quiver uninstall sub-agents --force");
  box.write("../home/.gemini/skills/sub-agents/SKILL.md", "Somebody else's.");
  await step("quiver install sub-agents", { exit: 5 });
  await step("quiver completions bash", { text: true });
});
