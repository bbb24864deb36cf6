import { expect, it } from "vitest";
import { recorded } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { sandbox } from "../support/sandbox.ts";

const explain = async (stdin, ...flags) =>
  (await sandbox("gen-quota")).run(["explain", "-", ...flags], { stdin });
const ZERO = {
  error: { code: 429, message: "Quota exceeded for metric: free_tier_requests, limit: 0, model: m" },
};

it.each([
  ["a body", JSON.stringify(ZERO), "ZERO_QUOTA"],
  ["an array", JSON.stringify([ZERO]), "ZERO_QUOTA"],
  [
    "the SDK's log line",
    `ApiError: got status: 429. ${JSON.stringify({ error: { message: JSON.stringify(ZERO), code: 429 } })}`,
    "ZERO_QUOTA",
  ],
  [
    "Python's",
    "ClientError: 429 RESOURCE_EXHAUSTED. {'error': {'details': [{'quotaId': 'GenerateRequestsPerDayPerProject'}]}}",
    "DAILY_QUOTA",
  ],
  ["an Interactions error", '{"error":{"code":"model_not_found","message":"No."}}', "NOT_FOUND"],
  ["a proxy's page", "<html><style>p{}</style><title>502 Bad Gateway</title></html>", "UNAVAILABLE"],
  ["a bare message", "API key not valid. Please pass a valid API key.", "API_KEY_INVALID"],
  [
    "an error of our own",
    '{"error":{"code":"DAILY_TOKEN_CAP","message":"Capped.","hint":"Ask.","retryable":false}}',
    "DAILY_TOKEN_CAP",
  ],
])("explains %s", async (_name, text, code) => {
  expect((await explain(text)).record).toMatchObject({
    code,
    cause: expect.any(String),
    fix: expect.any(String),
  });
});

it("explains an empty body from its status", async () => {
  expect((await explain("", "--status", "503")).record).toMatchObject({
    code: "UNAVAILABLE",
    retryable: true,
    exit: 6,
  });
});

it.each(["all is well", '{"candidates":[{"finishReason":"STOP"}]}'])(
  "invents no error in %s",
  async (text) => {
    expect((await explain(text)).code).toBe(2);
  },
);

it("does not repeat a key that the error echoes", async () => {
  const { record } = await explain(
    JSON.stringify({ error: { code: 403, message: `Consumer api_key:AIza${"x".repeat(35)} is suspended` } }),
  );
  expect(record.cause).toBe("Consumer api_key:[redacted] is suspended");
});

describeOutside("recorded errors", () => {
  it.each([
    ["firebase/googleai-unary-failure-api-key.json", { code: "API_KEY_INVALID", exit: 3 }],
    [
      "firebase/googleai-streaming-failure-prompt-blocked-safety.txt",
      { code: "BLOCKED", reason: "SAFETY", exit: 7 },
    ],
    ["firebase/vertexai-streaming-failure-error-mid-stream.txt", { code: "CANCELLED", exit: 1 }],
    [
      "vercel-ai/google-429-retry-info.json",
      { retryAfterSeconds: 34.4, quota: { unit: "requests", period: "minute" } },
    ],
    [
      "ruby_llm/chat_real_error_scenarios_gemini_gemini-2_5-flash_handles_context_length_exceeded_errors.yml",
      { retryAfterSeconds: 48, quota: { unit: "tokens", period: "minute", limit: 1_000_000 } },
    ],
  ])("explains %s", async (name, expected) => {
    expect((await explain(recorded(name)[0].text)).record).toMatchObject(expected);
  });
});
