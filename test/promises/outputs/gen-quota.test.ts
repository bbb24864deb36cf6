import { ROUTES, textSandbox } from "../../gen-text/service.ts";
import { rateLimited } from "../../support/gemini/fake.ts";
import { ok, run } from "../support/programs.ts";
import { scenario } from "../support/scenario.ts";

scenario("gen-quota", async (stepsIn) => {
  const { box, fake } = await textSandbox();
  const step = stepsIn(box);
  await step(
    "gen-quota set --model gemini-a --rpm 10 --tpm 9000 --rpd 50 --ipm 5 --concurrency 2 --daily-tokens 9000 --input-price 1 --output-price 2 --cached-price 0.5 --image-price 0.1",
  );
  await ok(box, "gen-text ask Hello --model gemini-a");
  await step("gen-quota status --model gemini-a");
  for (const group of ["model", "day", "status", "account", "call"])
    await step(`gen-quota usage --by ${group}`);
  fake.on(
    ROUTES.generate,
    rateLimited({ quotaId: "GenerateRequestsPerMinutePerProjectPerModel", limit: 5, retryDelay: "600s" }),
  );
  await run(box, "gen-text ask Hello --model gemini-b --api generate --no-wait");
  await step("gen-quota status --model gemini-b");
  await ok(box, "gen-quota set --model gemini-c --daily-tokens 1");
  await step("gen-text ask 'A question of more than one token' --model gemini-c", { exit: 9 });
  await step("gen-quota reset");

  fake.on("GET models", { models: [{ name: "models/gemini-a" }] });
  await step("gen-quota doctor");
  await step("GEMINI_API_KEY=wrong-key-0123456789 gen-quota doctor", { exit: 3 });
  await step("gen-quota doctor --backend vertex --dry-run", { env: fake.vertexEnv, omit: ["body"] });
  const error = { code: 429, status: "RESOURCE_EXHAUSTED", message: "Please retry in 7s." };
  await step("gen-quota explain -", { stdin: JSON.stringify({ error }) });
});
