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
  const obstacle = (demand = {}) =>
    limiter.inspect(SCOPE, { tokens: 0, images: 0, ...demand }, Date.now()).obstacle;
  const width = () => {
    const ends = [];
    while (!obstacle()) ends.push(start());
    for (const end of ends) end({ error: geminiError({ code: 400 }) });
    return ends.length;
  };
  return { limiter, start, obstacle, width };
}

it("guesses no quota", () => {
  const { start, obstacle } = limited();
  for (let call = 0; call < 100; call++) start({ tokens: 1e6, images: 1 })();
  expect(obstacle()).toBeUndefined();
});

it("lets a request go when the oldest of the last minute's has aged out", () => {
  const { start, obstacle } = limited({ rpm: 2 });
  start()();
  at(20);
  start()();
  expect(obstacle()).toMatchObject({ reason: "rpm", until: NOON + 60_000, fault: { retryAfterSeconds: 40 } });
  at(60);
  start()();
  expect(obstacle().until).toBe(NOON + 80_000);
});

it("counts each account and model by itself", () => {
  const { start, obstacle } = limited({ rpm: 1 });
  start({}, { ...SCOPE, account: "key:b" })();
  start({}, { ...SCOPE, model: "other" })();
  expect(obstacle()).toBeUndefined();
});

it("reserves tokens from the estimate and settles them from real usage", () => {
  const { start, obstacle } = limited({ tpm: 1000 });
  const end = start({ tokens: 900 });
  expect(obstacle({ tokens: 200 }).reason).toBe("tpm");
  end(used(100, 50));
  expect(obstacle({ tokens: 850 })).toBeUndefined();
  expect(obstacle({ tokens: 851 }).reason).toBe("tpm");
  expect(obstacle({ tokens: 1001 }).fault).toMatchObject({ code: "REQUEST_EXCEEDS_QUOTA", exit: 2 });
});

it("counts the images that came, and holds back only calls for images", () => {
  const { start, obstacle } = limited({ ipm: 2 });
  start({ images: 1 })({ images: 2 });
  expect(obstacle({ images: 1 }).reason).toBe("ipm");
  expect(obstacle()).toBeUndefined();
});

it.each([
  [{ rpd: 1 }, 6],
  [{ dailyTokens: 10 }, 9],
])("holds %o until midnight Pacific time", (limits, exit) => {
  const { start, obstacle } = limited(limits);
  start()(used(4, 6));
  vi.setSystemTime(MIDNIGHT - 1);
  expect(obstacle()).toMatchObject({ until: MIDNIGHT, clears: "not soon", fault: { exit } });
  vi.setSystemTime(MIDNIGHT);
  expect(obstacle()).toBeUndefined();
});

it("obeys a quota that a 429 stated, and forgets it after a day", () => {
  const { start, obstacle } = limited();
  start()({ error: exceeded("GenerateRequestsPerMinutePerProjectPerModel", "1"), pauseMs: 5000 });
  expect(obstacle()).toMatchObject({ reason: "paused", until: NOON + 5000 });
  at(5);
  start()();
  expect(obstacle().reason).toBe("rpm");
  at(24 * 3600);
  start()();
  expect(obstacle()).toBeUndefined();
});

it("counts only input against a learned token quota", () => {
  const { start, obstacle } = limited();
  start()({ error: exceeded("GenerateContentInputTokensPerModelPerMinute", "1000") });
  start()(used(500, 5000));
  expect([500, 501].map((tokens) => obstacle({ tokens })?.reason)).toEqual([undefined, "tpm"]);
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
  const { start, obstacle, width } = limited();
  const fail = (times) => Array.from({ length: times }, () => start()({ error: overloaded() }));
  fail(4);
  start()();
  fail(5);
  expect(obstacle()).toMatchObject({ reason: "breaker", until: NOON + 120_000 });
  at(120);
  const endTrial = start();
  expect(obstacle().reason).toBe("trial");
  endTrial({ error: overloaded() });
  expect(obstacle()).toMatchObject({ reason: "breaker", until: NOON + 240_000 });
  at(240);
  start()();
  expect(width()).toBe(4);
});

it("drops a learned limit when the user sets that limit", () => {
  const { limiter, start, obstacle } = limited();
  start()({ error: exceeded("GenerateRequestsPerMinutePerProjectPerModel", "1") });
  start()();
  setLimit(limiter.store, { ...SCOPE, account: "*" }, "rpm", 100);
  expect(obstacle()).toBeUndefined();
});
