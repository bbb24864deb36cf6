import { calling, PDF, ROUTES, textSandbox, weather } from "../../gen-text/service.ts";
import { failing, rateLimited } from "../../support/gemini/fake.ts";
import { until } from "../../support/sandbox.ts";
import { scenario } from "../support/scenario.ts";

scenario("gen-text-ask", async (stepsIn) => {
  const replies = [];
  const { box, fake } = await textSandbox(replies);
  const step = stepsIn(box);
  /** The model gives these replies to the next step. */
  const replying = (...next) => replies.push(...next) && step;
  const annotations = [
    { type: "url_citation", url: "https://a.example/", title: "A", start_index: 0, end_index: 4 },
  ];
  box.write("tools.json", [weather]);
  box.write("schema.json", { type: "object", properties: { n: { type: "number" } }, required: ["n"] });

  await replying("Blue.")("gen-text ask Why", { text: true });
  await replying({ text: "Blue.", thought: "Hm.", annotations })(
    "gen-text ask Why --search --thoughts --format json",
  );
  await replying("Blue.")("gen-text ask Why --api generate --format json");
  await replying("Blue.")("gen-text ask Why --out answer.txt");
  await replying('{"n":1}')("gen-text ask Count --schema schema.json --format json");
  await replying(
    { ...calling("Oslo"), thought: "Hm." },
    "Cold.",
  )("gen-text ask Coat --tools tools.json --thoughts --events --session tools");
  await replying(calling("Oslo"))(
    "gen-text ask Coat --tools tools.json --no-execute --format json --session held",
  );
  await step("gen-text sessions show held");
  await replying({ text: "Bl", finish: "MAX_TOKENS" })("gen-text ask Why --max-tokens 5 --format json", {
    exit: 1,
  });
  await replying({ finish: "SAFETY" })("gen-text ask Why --api generate", { exit: 7 });
  await step("gen-text ask Why --dry-run", { omit: ["body"] });

  const { id } = (await replying("Blue.")("gen-text ask Why --session sky --system Briefly --format json"))
    .record;
  await step("gen-text sessions list");
  await step("gen-text sessions show sky");
  await step("gen-text interactions get ID", { words: { ID: id } });
  fake.on("POST interactions/{id}/cancel", { id, status: "cancelled" });
  await step("gen-text interactions cancel ID", { words: { ID: id } });
  await step("gen-text interactions delete ID", { words: { ID: id } });
  await step("gen-text interactions get ID", { words: { ID: id }, exit: 4 });
  await step("gen-text ask More --session sky", { exit: 4 });
  await step("gen-text sessions delete tools --remote");
  await step("gen-text sessions show tools", { exit: 4 });

  await step("GEMINI_API_KEY= gen-text ask Why", { exit: 3 });
  await step("GEMINI_API_KEY=wrong-key-0123456789 gen-text ask Why", { exit: 3 });
  const quotaId = "GenerateRequestsPerDayPerProjectPerModel";
  for (const [model, handler, exit] of [
    ["invalid", failing(400, "INVALID_ARGUMENT"), 2],
    ["absent", failing(404, "NOT_FOUND"), 4],
    ["down", failing(503, "UNAVAILABLE"), 6],
    ["busy", rateLimited({ retryDelay: "30s" }), 6],
    ["busy", rateLimited({ retryDelay: "30s" }), 6],
    ["spent", rateLimited({ quotaId, limit: 20 }), 6],
    ["unpaid", rateLimited({ quotaId, limit: 0 }), 3],
    ["abroad", failing(400, "FAILED_PRECONDITION", "User location is not supported for the API use."), 3],
  ]) {
    fake.on(ROUTES.generate, handler);
    await step(`gen-text ask Why --api generate --no-wait --model ${model}`, { exit });
  }

  fake.on(ROUTES.generate, () => new Promise(() => {}));
  await step("gen-text ask Why --api generate --timeout 100ms", { exit: 6 });
  await step("gen-text ask Why --api generate --model silent", {
    exit: 130,
    async meanwhile({ child }) {
      await until(() => fake.requests.at(-1).url.includes("silent"));
      child.kill("SIGINT");
    },
  });
});

scenario("gen-text-resources", async (stepsIn) => {
  const { box, fake } = await textSandbox();
  const step = stepsIn(box);
  fake.on("POST models/gemini-a:countTokens", {
    totalTokens: 3,
    promptTokensDetails: [{ modality: "TEXT", tokenCount: 3 }],
  });
  await step("gen-text count Hello --model gemini-a");
  await step("gen-text count Hello --model gemini-a --model gemini-b", { exit: 8 });
  fake.on("POST models/{model}:batchEmbedContents", { embeddings: [{ values: [0.5, 0.25] }] });
  await step("gen-text embed Hello");
  await step("gen-text embed Hello --with-input");
  const limits = { inputTokenLimit: 1000, outputTokenLimit: 100, thinking: true };
  const model = {
    name: "models/gemini-a",
    displayName: "A",
    supportedGenerationMethods: ["generateContent"],
    ...limits,
  };
  fake.on("GET models", { models: [model] });
  await step("gen-text models");

  box.write("manual.pdf", PDF);
  await step("gen-text files upload manual.pdf");
  await step("gen-text files upload manual.pdf");
  await step("gen-text files list");
  await step("gen-text files delete files/up1");

  const times = { createTime: "2020-01-01T00:00:00Z", expireTime: "2020-01-01T01:00:00Z" };
  const cache = {
    name: "cachedContents/c1",
    displayName: "manual",
    model: model.name,
    usageMetadata: { totalTokenCount: 5000 },
    ...times,
  };
  fake.on("POST cachedContents", cache).on("GET cachedContents", { cachedContents: [cache] });
  fake
    .on("GET cachedContents/c1", cache)
    .on("PATCH cachedContents/c1", cache)
    .on("DELETE cachedContents/c1", {});
  await step("gen-text cache create Text --name manual --model gemini-a");
  await step("gen-text cache list");
  await step("gen-text cache extend c1 --ttl 2h");
  await step("QUIVER_READ_ONLY=1 gen-text cache delete c1", { exit: 9 });
  await step("gen-text cache delete c1");
});
