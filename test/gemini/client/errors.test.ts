import * as fc from "fast-check";
import { expect, it } from "vitest";
import { geminiError, replyError } from "../../../src/gemini/client/errors.ts";
import { quotaDayEnd, quotaDayStart } from "../../../src/gemini/client/limiter/quota-day.ts";

const classify = (httpStatus, error, rest = {}) =>
  replyError(JSON.stringify({ error }), { httpStatus, ...rest });
const retryInfo = { "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "7s" };

it.each([408, 429, 500, 502, 503, 504])("retries HTTP %i whatever its body", (httpStatus) => {
  for (const body of [
    "",
    "<html><body>Bad gateway</body></html>",
    '{"error":{"message":"x"}}',
    '{"error":"x"}',
  ]) {
    expect(replyError(body, { httpStatus })).toMatchObject({ exit: 6, retryable: true });
  }
});

it("never retries another 4xx", () => {
  for (let httpStatus = 400; httpStatus < 500; httpStatus++) {
    expect(replyError("", { httpStatus }).retryable, `${httpStatus}`).toBe([408, 429].includes(httpStatus));
  }
});

it.each([
  [400, "invalid_request", "x", "INVALID_ARGUMENT", 2],
  [401, "authentication", "x", "UNAUTHENTICATED", 3],
  [402, "payment_required", "x", "BILLING_REQUIRED", 3],
  [404, "model_not_found", "x", "NOT_FOUND", 4],
  [429, "rate_limit_exceeded", "x", "RESOURCE_EXHAUSTED", 6],
  [429, "quota_exceeded", "x", "DAILY_QUOTA", 6],
  [429, "too_many_requests", "Quota exceeded for metric: x_requests, limit: 0, model: m", "ZERO_QUOTA", 3],
  [
    429,
    "too_many_requests",
    "Rate limit exceeded (limit: 20 requests per day on Free Tier).",
    "DAILY_QUOTA",
    6,
  ],
  [503, "service_unavailable", "x", "UNAVAILABLE", 6],
  [400, "image_safety", "x", "BLOCKED", 7],
])(
  "reads the Interactions error %i %s, as a reply and as an event",
  (httpStatus, code, message, expected, exit) => {
    expect(classify(httpStatus, { code, message })).toMatchObject({ code: expected, exit });
    expect(geminiError({ code, message })).toMatchObject({ code: expected, exit });
  },
);

it.each([
  [400, "FAILED_PRECONDITION", "User location is not supported for the API use.", "REGION_UNSUPPORTED"],
  [403, "PERMISSION_DENIED", "Your API key was reported as leaked.", "API_KEY_INVALID"],
  [429, "RESOURCE_EXHAUSTED", "Your prepayment credits are depleted.", "BILLING_REQUIRED"],
])("sees an access problem behind %i %s", (code, status, message, expected) => {
  expect(classify(code, { code, status, message })).toMatchObject({
    code: expected,
    exit: 3,
    retryable: false,
  });
});

it("takes the delay from RetryInfo, else Retry-After, else the message", () => {
  const error = { code: 429, message: "Please retry in 1m2.5s." };
  const headers = new Headers({ "retry-after": "9" });
  expect(classify(429, { ...error, details: [retryInfo] }, { headers }).retryAfterSeconds).toBe(7);
  expect(classify(429, error, { headers }).retryAfterSeconds).toBe(9);
  expect(classify(429, error).retryAfterSeconds).toBe(62.5);
  expect(
    classify(429, { code: "too_many_requests", message: "Please retry in 250ms" }).retryAfterSeconds,
  ).toBe(0.25);
});

it("gives any body a code and a hint", () => {
  const error = fc.record({
    code: fc.jsonValue(),
    status: fc.jsonValue(),
    message: fc.jsonValue(),
    details: fc.jsonValue(),
  });
  const body = fc.oneof(
    fc.string(),
    fc.json(),
    error.map((error) => JSON.stringify({ error })),
  );
  fc.assert(
    fc.property(body, fc.integer({ min: 300, max: 599 }), (text, httpStatus) => {
      expect(replyError(text, { httpStatus })).toMatchObject({
        code: expect.stringMatching(/^[A-Z_]+$/),
        hint: expect.stringMatching(/\w/),
      });
    }),
  );
});

it.each([
  ["2026-12-20T07:59:59.999Z", "2026-12-19T08:00:00.000Z", "2026-12-20T08:00:00.000Z"],
  ["2026-07-01T07:00:00.000Z", "2026-07-01T07:00:00.000Z", "2026-07-02T07:00:00.000Z"],
  ["2026-03-08T20:00:00.000Z", "2026-03-08T08:00:00.000Z", "2026-03-09T07:00:00.000Z"],
  ["2026-11-02T07:30:00.000Z", "2026-11-01T07:00:00.000Z", "2026-11-02T08:00:00.000Z"],
])("finds the Pacific midnights around %s", (time, start, end) => {
  expect([quotaDayStart, quotaDayEnd].map((find) => new Date(find(Date.parse(time))).toISOString())).toEqual([
    start,
    end,
  ]);
});

it("begins the quota day where the time zone database has midnight in Los Angeles", async () => {
  const inPacific = (time) => new Date(time).toLocaleString("sv-SE", { timeZone: "America/Los_Angeles" });
  await fc.assert(
    fc.property(fc.noBias(fc.integer({ min: Date.UTC(2020, 0), max: Date.UTC(2040, 0) })), (time) => {
      expect(inPacific(quotaDayStart(time))).toBe(`${inPacific(time).slice(0, 10)} 00:00:00`);
    }),
    { numRuns: 3000 },
  );
});
