import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { geminiError } from "../../../src/gemini/client/errors.ts";
import { Limiter } from "../../../src/gemini/client/limiter/limiter.ts";
import { setLimit } from "../../../src/gemini/client/limiter/limits.ts";
import { NO_USAGE } from "../../../src/gemini/client/usage.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const NOON = Date.parse("2026-12-20T20:00:00Z");
const MIDNIGHT = Date.parse("2026-12-21T08:00:00Z");
const SCOPE = { account: "key:a", model: "m" };
const overloaded = () => geminiError({ code: 503 });
const exceeded = (quotaId, quotaValue) =>
  geminiError({ code: 429, details: [{ "@type": "x.QuotaFailure", violations: [{ quotaId, quotaValue }] }] });
const used = (input, output = 0) => ({ usage: { ...NO_USAGE, input, output, total: input + output } });
const at = (seconds) => vi.setSystemTime(NOON + seconds * 1000);

beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: NOON }));
afterEach(() => vi.useRealTimers());

function limited(limits = {}) {
  const limiter = new Limiter(testRuntime());
  for (const [name, value] of Object.entries(limits))
    setLimit(limiter.store, { ...SCOPE, account: "*" }, name, value);
  const start = (demand = {}, scope = SCOPE) => {
    const permit = limiter.admit(scope, { tokens: 0, images: 0, ...demand });
    expect(permit.reason).toBeUndefined();
    return (ending = {}) => limiter.settle(permit, ending);
  };
  const denial = (demand = {}) =>
    limiter.inspect(SCOPE, { tokens: 0, images: 0, ...demand }, Date.now()).denial;
  const width = () => {
    const ends = [];
    while (!denial()) ends.push(start());
    for (const end of ends) end({ error: geminiError({ code: 400 }) });
    return ends.length;
  };
  return { limiter, start, denial, width };
}

it("guesses no quota", () => {
  const { start, denial } = limited();
  for (let call = 0; call < 100; call++) start({ tokens: 1e6, images: 1 })();
  expect(denial()).toBeUndefined();
});

it("lets a request go when the oldest of the last minute's has aged out", () => {
  const { start, denial } = limited({ rpm: 2 });
  start()();
  at(20);
  start()();
  expect(denial()).toMatchObject({ reason: "rpm", until: NOON + 60_000, fault: { retryAfterSeconds: 40 } });
  at(60);
  start()();
  expect(denial().until).toBe(NOON + 80_000);
});

it("counts each account and model by itself", () => {
  const { start, denial } = limited({ rpm: 1 });
  start({}, { ...SCOPE, account: "key:b" })();
  start({}, { ...SCOPE, model: "other" })();
  expect(denial()).toBeUndefined();
});

it("reserves tokens from the estimate and settles them from real usage", () => {
  const { start, denial } = limited({ tpm: 1000 });
  const end = start({ tokens: 900 });
  expect(denial({ tokens: 200 }).reason).toBe("tpm");
  end(used(100, 50));
  expect(denial({ tokens: 850 })).toBeUndefined();
  expect(denial({ tokens: 851 }).reason).toBe("tpm");
  expect(denial({ tokens: 1001 }).fault).toMatchObject({ code: "REQUEST_EXCEEDS_QUOTA", exit: 2 });
});

it("counts the images that came, and holds back only calls for images", () => {
  const { start, denial } = limited({ ipm: 2 });
  start({ images: 1 })({ images: 2 });
  expect(denial({ images: 1 }).reason).toBe("ipm");
  expect(denial()).toBeUndefined();
});

it.each([
  [{ rpd: 1 }, 6],
  [{ dailyTokens: 10 }, 9],
])("holds %o until midnight Pacific time", (limits, exit) => {
  const { start, denial } = limited(limits);
  start()(used(4, 6));
  vi.setSystemTime(MIDNIGHT - 1);
  expect(denial()).toMatchObject({ until: MIDNIGHT, clears: "not soon", fault: { exit } });
  vi.setSystemTime(MIDNIGHT);
  expect(denial()).toBeUndefined();
});

it("obeys a quota that a 429 stated, and forgets it after a day", () => {
  const { start, denial } = limited();
  start()({ error: exceeded("GenerateRequestsPerMinutePerProjectPerModel", "1"), pauseMs: 5000 });
  expect(denial()).toMatchObject({ reason: "paused", until: NOON + 5000 });
  at(5);
  start()();
  expect(denial().reason).toBe("rpm");
  at(24 * 3600);
  start()();
  expect(denial()).toBeUndefined();
});

it("counts only input against a learned token quota", () => {
  const { start, denial } = limited();
  start()({ error: exceeded("GenerateContentInputTokensPerModelPerMinute", "1000") });
  start()(used(500, 5000));
  expect([500, 501].map((tokens) => denial({ tokens })?.reason)).toEqual([undefined, "tpm"]);
});

it("halves concurrency once for calls refused together, and widens it with successes", () => {
  const { start, width } = limited();
  const ends = [start(), start(), start()];
  at(1);
  for (const end of ends) end({ error: exceeded() });
  expect(width()).toBe(2);
  for (let call = 0; call < 2; call++) start()();
  expect(width()).toBe(3);
  for (let call = 0; call < 20; call++) start()();
  expect(width()).toBe(4);
});

it("has its full concurrency again after ten quiet minutes", () => {
  const { start, width } = limited();
  for (const second of [1, 2, 3]) {
    at(second);
    start()({ error: exceeded() });
  }
  expect(width()).toBe(1);
  at(604);
  expect(width()).toBe(4);
});

it("opens the breaker on five server errors in a row, then lets one trial decide", () => {
  const { start, denial, width } = limited();
  const fail = (times) => Array.from({ length: times }, () => start()({ error: overloaded() }));
  fail(4);
  start()();
  fail(5);
  expect(denial()).toMatchObject({ reason: "breaker", until: NOON + 120_000 });
  at(120);
  const endTrial = start();
  expect(denial().reason).toBe("trial");
  endTrial({ error: overloaded() });
  expect(denial()).toMatchObject({ reason: "breaker", until: NOON + 240_000 });
  at(240);
  start()();
  expect(width()).toBe(4);
});

it("drops a learned limit when the user sets that limit", () => {
  const { limiter, start, denial } = limited();
  start()({ error: exceeded("GenerateRequestsPerMinutePerProjectPerModel", "1") });
  start()();
  setLimit(limiter.store, { ...SCOPE, account: "*" }, "rpm", 100);
  expect(denial()).toBeUndefined();
});
