import { expect, it } from "vitest";
import { sse } from "../support/gemini/fake.ts";
import { randomOffsets } from "../support/gemini/jobs.ts";
import { recorded, replay } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { batchSandbox, CREATE, DOWNLOAD, echo, jsonl, parseJsonl, prompts } from "./fake-batches.ts";

const BATCH =
  "ruby_llm/batch_with_gemini_gemini-2_5-flash_answers_staged_chats_and_appends_the_answers_to_their_conversations.yml";

/** Recorded generateContent replies, which is what a batch's results hold, and what each must become. */
const REPLIES = {
  "firebase/googleai-unary-success-basic-reply-short.json": {
    text: expect.stringContaining("Mountain View"),
  },
  "firebase/googleai-unary-success-thinking-function-call-thought-summary-signature.json": {
    text: "",
    calls: [{ name: "now" }],
  },
  "firebase/vertexai-unary-success-function-call-parallel-calls.json": {
    calls: Array(3).fill({ name: "sum" }),
  },
  "firebase/googleai-unary-success-google-search-grounding.json": {
    citations: Array(2).fill({ url: expect.stringMatching(/^https:/) }),
  },
  "firebase/googleai-unary-success-google-search-grounding-empty-grounding-chunks.json": {
    text: expect.stringContaining("London"),
  },
  "firebase/vertexai-unary-success-image-invalid-safety-ratings.json": {
    images: [{ mimeType: "image/png", path: expect.any(String) }],
  },
  "vercel-ai/google-tool-call-gemini3.json": { calls: [{ name: "weather" }] },
  "firebase/googleai-unary-failure-finish-reason-safety.json": { error: { code: "BLOCKED" } },
  "pydantic-ai/test_google_model_safety_settings.yaml": { error: { code: "BLOCKED" } },
  "pydantic-ai/test_google_model_max_tokens_thinking_model_empty_response.yaml": {
    error: { code: "MAX_TOKENS" },
  },
};

describeOutside("recorded traffic", () => {
  it("sends the recorded rows, follows the recorded job and joins its results", async () => {
    const { box, fake, creates, submit } = await batchSandbox();
    const [created, ...polls] = recorded(BATCH);
    fake.on(CREATE, replay(created)).on("GET batches/{id}", ...polls.map((poll) => replay(poll)));
    const sent = created.request.json.batch.inputConfig.requests.requests;
    const rows = sent.map(({ request, metadata }) => ({ key: metadata.custom_id, request })).reverse();
    const { id } = (await submit(rows)).record;
    expect(`batches/${id}`).toBe(created.json.name);
    expect(creates()[0].url).toBe(new URL(created.request.url).pathname);
    expect(creates()[0].json.batch.inputConfig.requests.requests).toMatchObject(
      rows.map(({ key, request }) => ({ request: { contents: request.contents }, metadata: { key } })),
    );
    expect((await box.ok(["wait", id, "--poll", "1ms"])).record).toMatchObject({
      status: "succeeded",
      succeeded: 2,
    });
    expect((await box.ok(["results", id])).records).toMatchObject([
      { key: "1", text: "Jupiter", usage: { total: 67, thought: 53 } },
      { key: "0", text: "4", usage: { total: 57 } },
    ]);
  });

  it("reads recorded replies from a results file that is split and cut at random bytes", async () => {
    const { box, fake, finish, submit } = await batchSandbox();
    const names = Object.keys(REPLIES);
    await submit([...names.map((key) => ({ key, prompt: "x" })), ...prompts(1000)]);
    const job = finish((row) => (REPLIES[row.key] ? { response: recorded(row.key)[0].json } : echo(row)));
    const file = jsonl(job.outputs);
    const [cutAt, ...splitAt] = await randomOffsets(file, 200);
    fake.on(DOWNLOAD, sse(file, { cutAt }), sse(file, { splitAt }));
    const { error } = await box.run(["results", "job1", "--out", "out.jsonl"]);
    expect(error.causes).toEqual({ BLOCKED: 2, MAX_TOKENS: 1 });
    expect(parseJsonl(box.read("out.jsonl")).slice(0, names.length)).toMatchObject(Object.values(REPLIES));
  });

  it.each([
    ["firebase/googleai-unary-failure-api-key.json", 3, "API_KEY_INVALID"],
    [
      "ruby_llm/chat_error_handling_with_gemini_gemini-2_5-flash_raises_appropriate_auth_error.yml",
      3,
      "API_KEY_INVALID",
    ],
    ["firebase/vertexai-unary-failure-iam-permission-denied.json", 3, "PERMISSION_DENIED"],
    ["firebase/googleai-unary-failure-unknown-model.json", 4, "NOT_FOUND"],
    ["vercel-ai/google-429-retry-info.json", 6, "RESOURCE_EXHAUSTED"],
  ])("takes %s as a refusal, after which the rows can be submitted", async (name, code, errorCode) => {
    const { fake, handlers, submit } = await batchSandbox();
    fake.on(CREATE, replay(name), handlers.create);
    expect(await submit(prompts(1), "--no-wait")).toMatchObject({ code, error: { code: errorCode } });
    expect((await submit(prompts(1))).record.id).toBe("job1");
  });

  it("uploads through the recorded resumable exchange", async () => {
    const { fake, creates, submit } = await batchSandbox();
    const exchanges = recorded(
      "ruby_llm/uploadedfile_live_uploads_gemini_uploads_a_pdf_through_the_files_api.yml",
    );
    fake.on("POST upload/files", replay(exchanges[0]), replay(exchanges[1])).on(CREATE, replay(BATCH));
    expect((await submit(prompts(1001))).code).toBe(0);
    expect(creates()[0].json.batch.inputConfig).toEqual({ fileName: exchanges[1].json.file.name });
  });
});
