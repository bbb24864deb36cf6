import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import {
  installedEmulators,
  LOCAL_PROJECT,
  startLocalFirestore,
} from "../../src/firestore/emulator/local-firestore.ts";
import { executable } from "../support/sandbox.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { calling, PDF, PNG, textSandbox, weather } from "./service.ts";

it("runs every example in SKILL.md", async () => {
  const text = (count) => Array(count).fill("Fine.");
  const { box, fake, asked } = await textSandbox([
    ...text(3),
    '["Ada"]',
    ...text(2),
    calling("Oslo"),
    "Yes.",
    calling("Oslo"),
    "Yes.",
  ]);
  const cache = { name: "cachedContents/CACHE_ID", model: "models/gemini-3.8-flash" };
  fake
    .on("POST models/{model}:countTokens", { totalTokens: 7 })
    .on("GET models", { models: [{ name: "models/gemini-3.8-flash" }] })
    .on("POST models/{model}:batchEmbedContents", { embeddings: [{ values: [0.5] }] })
    .on("POST cachedContents", cache)
    .on("GET cachedContents/CACHE_ID", cache);
  const files = {
    "src/lock.ts": "lock()",
    "crash.png": PNG,
    "question.md": "Why?",
    "letter.pdf": PDF,
    "people.schema.json": { type: "array", items: { type: "string" } },
    "tools.json": [weather],
    "titles.txt": "Emma\n",
  };
  for (const [path, content] of Object.entries(files)) box.write(path, content);
  for (const line of skillExamples("gen-text")) {
    const { code, stdout, stderr } = await runExample(box, "gen-text", line);
    expect([code, stdout !== ""], `${line}\n${stderr}`).toEqual([0, true]);
  }
  expect(JSON.stringify(asked())).toContain("4 degrees and rain");
});

it.runIf(installedEmulators().includes("fireemu"))(
  "lets the model read Firestore, and fs-data store a vector",
  async () => {
    executable("fs-data");
    const firestore = await startLocalFirestore("fireemu");
    onTestFinished(() => firestore.stop());
    const calls = [
      { name: "list_collections", args: {} },
      { name: "describe_collection", args: { collection: "users" } },
      { name: "get_documents", args: { paths: ["users/ada", "users/bob"] } },
      {
        name: "query_documents",
        args: { collection: "users", where: "age >= 21", orderBy: "age desc", select: "id", limit: 5 },
      },
      { name: "count_documents", args: { collection: "users", where: "age < 21" } },
      { name: "get_documents", args: { paths: ["users/nobody"] } },
      { name: "get_documents", args: { paths: ["users/ada", "--out=copy.json"] } },
    ];
    const env = { FIRESTORE_EMULATOR_HOST: firestore.host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT };
    const { box, fake } = await textSandbox([{ calls }, "Ada is the only adult."], { env });
    fake.on("POST models/{model}:batchEmbedContents", { embeddings: [{ values: [0.25, -1] }] });
    const vector = (await box.ok(["embed", "Bob"])).stdout.trim();
    await box.ok(["set", "users/ada", "--data", '{"age":36,"id":9007199254740993}'], {
      executable: "fs-data",
    });
    await box.ok(["set", "users/bob", "--data", `{"age":17,"embedding":${vector}}`], {
      executable: "fs-data",
    });

    const tools = join(ROOT, "skills/gemini-text/examples/firestore-tools.json");
    const { record } = await box.ok([
      "ask",
      "Who is an adult?",
      "--tools",
      tools,
      "--tool-timeout",
      "2m",
      "--format",
      "json",
    ]);
    const [collections, schema, documents, adults, minors, missing, flag] = record.calls;
    expect(JSON.parse(collections.output).id).toBe("users");
    expect(schema.output).toContain("age");
    expect(JSON.parse(documents.output.split("\n")[1]).data.embedding).toEqual({ $vector: [0.25, -1] });
    expect(adults.output).toMatch(/^\{"path":"users\/ada","data":\{"id":9007199254740993\}[^\n]*$/);
    expect(minors.output).toBe('{"count":1}');
    expect(missing.error).toContain("NOT_FOUND");
    expect([flag.error, box.exists("copy.json")]).toEqual(["paths must not start with -", false]);
  },
);
