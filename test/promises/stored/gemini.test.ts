import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { batchSandbox, echo, jsonl, parseJsonl, promptOf } from "../../gen-batch/fake-batches.ts";
import { DONE, handle, liveSandbox, said } from "../../gen-live/fake-live.ts";
import { researchSandbox } from "../../gen-research/fake-research.ts";
import { calling, interactionOf, PDF, ROUTES, textSandbox, weather } from "../../gen-text/service.ts";
import { API_KEY, geminiSandbox, rateLimited } from "../../support/gemini/fake.ts";
import { GENERATE, imageModel, imagePart, png, replyOf } from "../../support/gemini/images.ts";
import { ok, run } from "../support/programs.ts";
import { capture, restore, storedFormat } from "../support/sample.ts";

/** The requests that made something on the server, so that `replay` can make it again on another fake. */
function creations(fake) {
  const kept = (headers) =>
    Object.entries(headers).filter(([name]) => /^(content-type|x-goog-upload)/.test(name));
  return fake.requests
    .filter(({ method }) => method === "POST")
    .map(({ url, headers, text }) => ({ url, headers: Object.fromEntries(kept(headers)), body: text }));
}

async function replay(fake, requests) {
  for (const { url, headers, body } of requests) {
    const reply = await fetch(fake.url + url, {
      method: "POST",
      headers: { ...headers, "x-goog-api-key": API_KEY },
      body,
    });
    expect(reply.status, await reply.text()).toBe(200);
  }
  fake.requests.length = 0;
}

const LIMITS = { rpm: 10, tpm: 9000, rpd: 50, ipm: 5, concurrency: 2, dailyTokens: 8000 };

storedFormat(
  "gemini-ledger",
  async () => {
    const { box, fake } = await textSandbox();
    await ok(
      box,
      "gen-quota set --model gemini-a --rpm 10 --tpm 9000 --rpd 50 --ipm 5 --concurrency 2 --daily-tokens 8000",
    );
    await ok(box, "gen-quota set --model gemini-a --input-price 1000 --output-price 4000");
    await ok(box, "gen-quota set --model gemini-capped --daily-tokens 1");
    for (const prompt of ["One", "Two"]) await ok(box, `gen-text ask ${prompt} --model gemini-a`);
    fake.on(
      ROUTES.generate,
      rateLimited({ quotaId: "GenerateRequestsPerMinutePerProjectPerModel", limit: 5, retryDelay: "1800s" }),
    );
    await run(box, "gen-text ask Three --model gemini-paused --api generate --no-wait");
    return capture(box);
  },
  {
    async "calls are counted at the prices that were set, with later ones"(sample) {
      const { box } = await textSandbox();
      restore(box, sample);
      const usage = async () => (await ok(box, "gen-quota usage --model gemini-a")).record;
      // Each call is 10 tokens in at 1,000 a million, and 5 out at 4,000.
      expect(await usage()).toMatchObject({
        calls: 2,
        tokens: { input: 20, output: 10, total: 30 },
        cost: 0.06,
      });
      await ok(box, "gen-text ask Three --model gemini-a");
      expect(await usage()).toMatchObject({ calls: 3, cost: 0.09 });
    },
    async "limits, caps and pauses hold"(sample) {
      const { box, fake } = await textSandbox();
      restore(box, sample);
      expect((await run(box, "gen-text ask 'A question of many tokens' --model gemini-capped")).code).toBe(9);
      expect((await run(box, "gen-text ask Hello --model gemini-paused")).code).toBe(6);
      expect(fake.requests).toEqual([]);
      expect((await ok(box, "gen-quota status --model gemini-a")).record.set).toMatchObject(LIMITS);
    },
  },
);

storedFormat(
  "research-jobs",
  async () => {
    const { box, fake } = await researchSandbox();
    await ok(box, "gen-research start 'How do tides work?' --model deep-research-a");
    return capture(box, { facts: { created: creations(fake) } });
  },
  {
    async "a job is listed, not paid for again, and collected"(sample) {
      const { box, fake, finish, creates } = await researchSandbox();
      await replay(fake, restore(box, sample).created);
      expect((await ok(box, "gen-research list")).record).toMatchObject({
        id: "v1_job1",
        question: "How do tides work?",
      });
      const again = await ok(box, "gen-research start 'How do tides work?' --model deep-research-a");
      expect(again.record).toMatchObject({ id: "v1_job1", reused: true });
      finish();
      expect((await ok(box, "gen-research wait v1_job1")).stdout).toContain("The Moon pulls.");
      expect(creates()).toEqual([]);
    },
  },
);

storedFormat(
  "batch-jobs",
  async () => {
    const { box, fake } = await batchSandbox();
    box.write(
      "rows.jsonl",
      jsonl(["zebra", "ant", "mole"].map((key) => ({ key, prompt: `Describe a ${key}` }))),
    );
    await ok(box, "gen-batch submit rows.jsonl --model gemini-a");
    return capture(box, { facts: { created: creations(fake) } });
  },
  {
    async "a job is not paid for again, and its kept rows order the results and retry the failures"(sample) {
      const { box, fake, jobs, finish, creates } = await batchSandbox();
      await replay(fake, restore(box, sample).created);
      expect((await ok(box, "gen-batch submit rows.jsonl --model gemini-a")).record).toMatchObject({
        id: "job1",
        reused: true,
      });
      expect(creates()).toEqual([]);
      finish((row) => (row.key === "ant" ? { error: { code: 13, message: "Internal error." } } : echo(row)));
      expect((await run(box, "gen-batch results job1 --out results.jsonl")).code).toBe(8);
      expect(parseJsonl(box.read("results.jsonl"))).toMatchObject([
        { key: "zebra", text: "re: Describe a zebra" },
        { key: "ant", error: {} },
        { key: "mole", text: "re: Describe a mole" },
      ]);
      await ok(box, "gen-batch submit results.failed.jsonl");
      expect([jobs[1].model, ...jobs[1].rows.map(promptOf)]).toEqual(["gemini-a", "Describe a ant"]);
    },
  },
);

storedFormat(
  "uploads",
  async () => {
    const { box, fake } = await textSandbox();
    box.write("manual.pdf", PDF);
    await ok(box, "gen-text files upload manual.pdf");
    return capture(box, { facts: { created: creations(fake) } });
  },
  {
    async "a file is not sent again"(sample) {
      const { box, fake, uploads } = await textSandbox();
      await replay(fake, restore(box, sample).created);
      expect((await ok(box, "gen-text files upload manual.pdf")).record).toMatchObject({
        id: "files/up1",
        reused: true,
      });
      expect(uploads).toHaveLength(1);
    },
  },
);

storedFormat(
  "text-sessions",
  async () => {
    const { box } = await textSandbox(["Hello Ada.", "Hello Bob.", calling("Oslo")]);
    await ok(box, "gen-text ask 'I am Ada' --session remote --model gemini-a --system 'Be brief'");
    await ok(box, "gen-text ask 'I am Bob' --session local --model gemini-b --api generate");
    box.write("tools.json", [weather]);
    const held = await ok(
      box,
      "gen-text ask 'A coat?' --session held --api generate --tools tools.json --no-execute --format json",
    );
    return capture(box, { only: /sessions\//, facts: { call: held.record.calls[0].id } });
  },
  {
    async "one that Google keeps goes on from its interaction, or from its transcript"(sample) {
      const { box, stored, asked } = await textSandbox();
      restore(box, sample);
      stored.set("v1_1", interactionOf("Hello Ada.", "v1_1"));
      await ok(box, "gen-text ask 'Who am I?' --session remote");
      expect(asked()[0]).toMatchObject({
        previous_interaction_id: "v1_1",
        model: "gemini-a",
        system_instruction: "Be brief",
      });
      await ok(box, "gen-text ask 'Again?' --session remote --from-transcript");
      expect(JSON.stringify(asked()[1].input)).toMatch(/I am Ada.*Hello Ada\..*Who am I\?.*Again\?/);
    },
    async "one that is kept here sends its history"(sample) {
      const { box, fake, asked } = await textSandbox();
      restore(box, sample);
      await ok(box, "gen-text ask 'Who am I?' --session local");
      expect(fake.requests[0].params.model).toBe("gemini-b");
      expect(
        asked()[0].contents.map(({ role, parts }) => `${role}: ${parts.map(({ text }) => text).join("")}`),
      ).toEqual(["user: I am Bob", "model: Hello Bob.", "user: Who am I?"]);
    },
    async "a call that was held takes its result"(sample) {
      const { box, asked } = await textSandbox();
      await ok(box, `gen-text ask --session held --tool-result ${restore(box, sample).call}=Rain`);
      const [, model, results] = asked()[0].contents;
      expect(model.parts[0]).toMatchObject({
        functionCall: { name: "weather", args: { city: "Oslo" } },
        thoughtSignature: "signed",
      });
      expect(results.parts).toMatchObject([
        { functionResponse: { name: "weather", response: { output: "Rain" } } },
      ]);
    },
  },
);

const FOX = imagePart(png(7, 5), { thoughtSignature: "signed-fox" });

storedFormat(
  "image-sessions",
  async () => {
    const { box, fake } = await geminiSandbox("gen-image");
    fake.on(GENERATE, imageModel(replyOf([FOX])));
    await ok(box, "gen-image generate 'A fox' --session fox --model image-a --aspect 16:9");
    return capture(box, { only: /sessions\//, facts: { image: FOX.inlineData.data } });
  },
  {
    async "it goes on with its image, signature, model and settings"(sample) {
      const { box, fake } = await geminiSandbox("gen-image");
      const { image } = restore(box, sample);
      fake.on(GENERATE, imageModel());
      await ok(box, "gen-image generate 'At night' --session fox");
      expect(fake.requests[0].params.model).toBe("image-a");
      expect(fake.requests[0].json).toMatchObject({
        contents: [
          { role: "user", parts: [{ text: "A fox" }] },
          { role: "model", parts: [{ inlineData: { data: image }, thoughtSignature: "signed-fox" }] },
          { role: "user", parts: [{ text: "At night" }] },
        ],
        generationConfig: { imageConfig: { aspectRatio: "16:9" } },
      });
    },
  },
);

/** Runs one turn of `gen-live talk`, and returns the server's end of it. */
async function talk({ box, live }, flags) {
  const done = ok(box, `gen-live talk --session s ${flags}`);
  const peer = await Promise.race([live.accept(), done]);
  await peer.readUntil((message) => message.realtimeInput);
  peer.send(said("Hello Ada"), DONE, handle("handle-1"));
  await done;
  return peer;
}

storedFormat(
  "live-sessions",
  async () => {
    const stage = await liveSandbox();
    await talk(stage, "--text 'I am Ada' --model live-a --voice Kore --system 'Be brief'");
    return capture(stage.box, { only: /sessions\// });
  },
  {
    async "it resumes by its handle, and another model gets its transcript"(sample) {
      const stage = await liveSandbox();
      restore(stage.box, sample);
      expect((await talk(stage, "--text 'Who am I?'")).setup).toMatchObject({
        model: "models/live-a",
        sessionResumption: { handle: "handle-1" },
        systemInstruction: { parts: [{ text: "Be brief" }] },
        generationConfig: { speechConfig: { voiceConfig: { prebuiltVoiceConfig: { voiceName: "Kore" } } } },
      });
      const { received } = await talk(stage, "--text Again --model live-b");
      expect(JSON.stringify(received)).toMatch(/I am Ada.*Hello Ada.*Who am I\?.*Again/);
    },
  },
);

storedFormat(
  "tools-files",
  async () => {
    const { box } = await textSandbox();
    const properties = { city: { type: "string" }, days: { type: "integer" } };
    const command = ["./weather.sh", { argument: "city" }, { argument: "days", flag: "--days" }];
    box.write("tools/weather.sh", '#!/bin/sh\necho "rain in $1 $2"\n');
    box.write("tools/versioned.json", {
      version: 1,
      tools: [{ ...weather, parameters: { type: "object", properties }, command, timeout: "60s" }],
    });
    box.write("tools/bare.json", [weather]);
    return capture(box);
  },
  {
    async "their tools are declared and run"(sample) {
      const call = { calls: [{ name: "weather", args: { city: "Oslo", days: 2 } }] };
      for (const [file, output] of [
        ["versioned", "rain in Oslo --days=2"],
        ["bare", '{"city":"Oslo","days":2}'],
      ]) {
        const { box, asked } = await textSandbox([call, "Yes."]);
        restore(box, sample);
        chmodSync(join(box.cwd, "tools/weather.sh"), 0o755);
        await ok(box, `gen-text ask 'A coat?' --api generate --tools tools/${file}.json`);
        expect(asked()[0].tools[0].functionDeclarations).toMatchObject([
          { name: "weather", description: "The weather in a city" },
        ]);
        expect(asked()[1].contents.at(-1).parts[0].functionResponse.response.output.trim()).toBe(output);
      }
    },
  },
);
