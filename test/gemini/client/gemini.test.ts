import { expect, it } from "vitest";
import { Gemini } from "../../../src/gemini/client/gemini.ts";
import { setLimit } from "../../../src/gemini/client/limiter/limits.ts";
import { openQuotaStore } from "../../../src/gemini/client/limiter/quota-store.ts";
import { NO_USAGE } from "../../../src/gemini/client/usage.ts";
import { generateContent } from "../../../src/gemini/image/sdk.ts";
import { usageReport } from "../../../src/gemini/quota/usage-report.ts";
import { dropping, failing, fakeGemini, rateLimited, sse, sseText } from "../../support/gemini/fake.ts";
import { GENERATE, replyOf } from "../../support/gemini/images.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const once = { what: "the job", hint: "List the jobs." };
const events = (transport) => transport.events({ path: "interactions", body: {} });
const startJob = (transport) =>
  transport.json({ path: "interactions", body: { agent: transport.model, background: true } });

async function connected(options = {}) {
  const fake = await fakeGemini();
  const runtime = testRuntime(fake.env);
  const store = openQuotaStore(runtime);
  return {
    fake,
    gemini: await Gemini.open(runtime, options),
    limit: (name, value) => setLimit(store, { account: "*", model: "m" }, name, value),
    ledger: () => [...usageReport(store, { since: 0, by: "call" })].reverse(),
  };
}

it.each([
  ["a 503", failing(503, "UNAVAILABLE")],
  ["a broken connection", dropping],
])("does not start a paid job again after %s", async (_name, handler) => {
  const { fake, gemini } = await connected({ fallbackModel: ["other"] });
  fake.on("POST interactions", handler);
  await expect(gemini.call({ model: "m", once }, startJob)).rejects.toMatchObject({
    code: "OUTCOME_UNKNOWN",
    hint: once.hint,
    retryable: false,
  });
  await expect(
    gemini.free((transport) => transport.json({ path: "interactions", body: {} }), once),
  ).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  expect(fake.requests).toHaveLength(2);
});

it("starts a paid job again after a 429, which says that nothing was done", async () => {
  const { fake, gemini } = await connected();
  fake.on("POST interactions", rateLimited(), { id: "job", status: "in_progress" });
  expect(await gemini.call({ model: "m", once }, startJob)).toMatchObject({ id: "job" });
});

it("does not let the SDK continue a cut-off reply", async () => {
  const { fake, gemini } = await connected();
  fake.on(
    GENERATE,
    replyOf([{ text: "a" }], { finishReason: "CONTINUATION", continuationToken: "more" }),
    replyOf(),
  );
  await gemini.call({ model: "m" }, (transport) => generateContent(transport, { contents: "q" }));
  expect(fake.requests).toHaveLength(1);
});

it("holds a stream's permit until it ends, and settles it from the last usage", async () => {
  const { fake, gemini, limit, ledger } = await connected({ noWait: true });
  limit("concurrency", 1);
  fake.on("POST interactions", sse([{ usage: { total_tokens: 5 } }, { usage: { total_tokens: 9 } }]));
  const stream = gemini.stream({ model: "m", tokens: 2 }, events);
  await stream.next();
  await expect(gemini.call({ model: "m" }, async () => "second")).rejects.toMatchObject({
    code: "RATE_LIMITED",
  });
  await Array.fromAsync(stream);
  expect(ledger()).toMatchObject([{ status: "OK", tokens: { total: 9 } }]);
  expect(await gemini.call({ model: "m" }, async () => "second")).toBe("second");
});

it("retries a stream that fails before its first item, and none that fails after", async () => {
  const { fake, gemini, ledger } = await connected({ fallbackModel: ["other"] });
  const error = { event_type: "error", error: { code: "service_unavailable", message: "overloaded" } };
  fake.on("POST interactions", sse([error]), sse([{ text: "a" }, error]));
  const stream = gemini.stream({ model: "m" }, events);
  expect((await stream.next()).value).toEqual({ text: "a" });
  await expect(stream.next()).rejects.toMatchObject({ code: "UNAVAILABLE", message: "overloaded" });
  expect(ledger().map(({ model }) => model)).toEqual(["m", "m"]);
});

it("retries a free call, and keeps it out of the ledger", async () => {
  const { fake, gemini, ledger } = await connected();
  fake.on("GET models", failing(500, "INTERNAL"), rateLimited(), { models: [] });
  expect(await gemini.free((transport) => transport.json({ path: "models" }))).toEqual({ models: [] });
  expect(ledger()).toEqual([]);
});

it("sends its credentials to no other origin", async () => {
  const { gemini } = await connected();
  const other = await fakeGemini();
  await expect(gemini.transport().send({ path: `${other.url}/upload/v1beta/files` })).rejects.toMatchObject({
    code: "FOREIGN_URL",
  });
  expect(other.requests).toEqual([]);
});

it("enters a job once, at the batch rate where that applies", async () => {
  const { gemini, limit, ledger } = await connected();
  limit("inputPrice", 2);
  const job = { job: "batches/1", model: "m", usage: { ...NO_USAGE, input: 3e6, total: 3e6 }, batch: true };
  gemini.recordJob(job);
  gemini.recordJob(job);
  expect(ledger()).toMatchObject([{ cost: 3 }]);
});

it("gives a stream the real cause of a bare error after its events", async () => {
  const { fake, gemini } = await connected();
  const text = `${sseText([replyOf([{ text: "å" }])])}{"error":{"code":499,"status":"CANCELLED"}}`;
  fake.on("POST models/m:streamGenerateContent", sse(text, { splitAt: [text.indexOf("å") + 1] }));
  const stream = gemini.stream({ model: "m" }, (transport) =>
    transport.events({ path: "models/m:streamGenerateContent", body: {} }),
  );
  expect((await stream.next()).value).toEqual(replyOf([{ text: "å" }]));
  await expect(stream.next()).rejects.toMatchObject({ code: "CANCELLED" });
});
