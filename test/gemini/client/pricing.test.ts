import { readFileSync } from "node:fs";
import { join } from "node:path";
import { calcPrice } from "@pydantic/genai-prices";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CATALOG_FILE, catalogSource } from "../../../scripts/prices.ts";
import { thirdPartyLicences } from "../../../scripts/release/licences.ts";
import { ROOT } from "../../../src/build/skills.ts";
import { DEFAULT_MODELS } from "../../../src/gemini/client/models.ts";
import { ADDED_MODELS } from "../../../src/gemini/client/pricing/additions.ts";
import { expectedBill } from "../../../src/gemini/client/pricing/bill.ts";
import { CATALOG } from "../../../src/gemini/client/pricing/catalog.ts";
import { addCosts, charge, costOf } from "../../../src/gemini/client/pricing/cost.ts";
import { catalogEntry } from "../../../src/gemini/client/pricing/list-prices.ts";
import { NO_USAGE, usageOf } from "../../../src/gemini/client/usage.ts";

const DECEMBER = Date.parse("2026-12-15");
const M = 1_000_000;

function cost(model, { usage = {}, ...bill }, context = {}) {
  const counts = { ...NO_USAGE, ...usage };
  const total = counts.input + counts.output + counts.thought + counts.tool;
  const where = { account: "key:a", model, time: DECEMBER, own: {}, exchangeRate: 1, ...context };
  return costOf(charge({ ...bill, usage: { ...counts, total } }, where));
}

describe("the catalog", () => {
  it("is what its source gives, and ships with that licence", () => {
    expect(readFileSync(join(ROOT, CATALOG_FILE), "utf8"), "run npm run prices").toBe(catalogSource());
    expect(thirdPartyLicences([CATALOG_FILE])).toMatch(/@pydantic\/genai-prices .*\(MIT\)/);
  });

  it("has none of the models that are added by hand, and with them prices every default", () => {
    expect(Object.keys(ADDED_MODELS).filter(catalogEntry)).toEqual([]);
    for (const { id } of Object.values(DEFAULT_MODELS))
      expect(cost(id, { usage: { input: 1000 } }), id).toBeGreaterThan(0);
  });

  it("agrees with its source's own calculator, for any model, date and usage", () => {
    const models = CATALOG.match(/(?<= )gemini-(?!embedding)\S+/g);
    const tokens = fc.oneof(fc.nat(150_000), fc.constantFrom(200_000, 200_001, 0));
    const dates = fc.constantFrom("2026-11-30", "2026-12-31T23:59:59Z", "2027-01-01");
    const property = fc.property(
      fc.constantFrom(...models),
      dates,
      tokens,
      tokens,
      tokens,
      tokens,
      fc.boolean(),
      (model, date, text, audio, cached, output, batch) => {
        const input = text + audio + cached;
        const theirs = calcPrice(
          {
            input_tokens: input,
            input_audio_tokens: audio,
            cache_read_tokens: cached,
            cache_audio_read_tokens: 0,
            output_tokens: output,
          },
          model,
          {
            providerId: "google",
            timestamp: new Date(date),
            priceContext: batch ? { processing: "batch" } : {},
          },
        );
        fc.pre(!batch || catalogEntry(model).batch !== undefined);
        const usage = { input, cached, output, byModality: { input: { audio } } };
        const ours = cost(model, { usage, tier: batch ? "batch" : undefined }, { time: Date.parse(date) });
        expect(ours).toBeCloseTo(theirs.total_price, 8);
      },
    );
    fc.assert(property, { numRuns: 400 });
  });

  it.each([
    "gemini-3.8-flash-next",
    "gemini-3.8",
    "3.8-flash",
    "constructor",
    "gemini-3.8-flash gemini-flash-latest",
  ])("has no price for %s, which is only near an id", (model) =>
    expect(cost(model, { usage: { input: 10 } })).toBeNull(),
  );
});

// Each figure is one that Google's price list prints, or a sum of them.
it.each([
  [
    "thoughts as output and tool results as input",
    "gemini-3.8-flash",
    { usage: { tool: M, thought: M } },
    4.5,
  ],
  ["flex", "gemini-3.8-flash", { usage: { input: M, output: M }, tier: "flex" }, 2.25],
  ["priority", "gemini-2.5-flash", { usage: { input: M, output: M }, tier: "priority" }, 5.04],
  ["searches, which no tier changes", "gemini-3.8-flash", { usage: { searches: 1000 }, tier: "flex" }, 14],
  ["a prompt that searched, on 2.5", "gemini-2.5-flash", { usage: { searches: 3 }, calls: 1 }, 0.035],
  [
    "an image whose tokens have no modality",
    "gemini-nano-banana-2.1",
    { usage: { output: 1120 }, images: 1 },
    0.0336,
  ],
  ["10 s of speech", "gemini-3.8-flash-tts", expectedBill({ expect: { output: { audio: 250 } } }), 0.00225],
  [
    "a minute to transcribe",
    "gemini-3.5-transcribe",
    expectedBill({ expect: { input: { audio: 1500 } } }),
    0.003,
  ],
  ["a song, whatever its tokens", "lyria-3.5", { usage: { input: 72, output: 3000 } }, 0.08],
  ["10 s of video", "gemini-omni-1.2-flash", expectedBill({ expect: { seconds: 10 } }), 0.69504],
  ["an hour's storage", "gemini-3.1-pro-preview", { tokenHours: M }, 4.5],
  ["nothing, even on an unknown model", "unknown", {}, 0],
])("prices %s", (_, model, bill, expected) => {
  expect(cost(model, bill)).toBe(expected);
});

it("adds a tenth on Vertex AI outside the global location, from Gemini 3 on", () => {
  const at = (model, location) => cost(model, { usage: { input: M } }, { account: `project/${location}` });
  expect([
    at("gemini-3.5-flash", "global"),
    at("gemini-3.5-flash", "eu"),
    at("gemini-2.5-flash", "eu"),
  ]).toEqual([1.5, 1.65, 0.3]);
});

describe("the user's prices", () => {
  const usage = { input: 2 * M, cached: M, output: M };

  it("win one by one, and cached tokens follow the user's input price", () => {
    expect(cost("gemini-3.8-flash", { usage }, { own: { inputPrice: 10 } })).toBe(23.75);
    expect(cost("gemini-3.8-flash", { usage }, { own: { inputPrice: 10 }, exchangeRate: 2 })).toBe(27.5);
    expect(cost("gemini-3.8-flash", { usage }, { own: { inputPrice: 0, outputPrice: 0 } })).toBe(0);
  });

  it("leave a cost unknown where one that it needs is missing, and so its sums", () => {
    expect(cost("m", { usage }, { own: { inputPrice: 10 } })).toBeNull();
    expect([addCosts(0.1, 0.2), addCosts(0.1, null)]).toEqual([0.3, null]);
  });

  it("are the whole price when they are by the piece alone", () => {
    expect(cost("gemini-nano-banana-2.1", { usage, images: 2 }, { own: { imagePrice: 0.04 } })).toBe(0.08);
    expect(cost("m", { usage, seconds: 8 }, { own: { secondPrice: 0.1 } })).toBe(0.8);
    expect(cost("m", { usage }, { own: { callPrice: 0.05 } })).toBe(0.05);
  });
});

it("counts each distinct search once, on both APIs", () => {
  const queries = ["a", "b", "a", ""];
  const replies = [
    {
      usageMetadata: { totalTokenCount: 1 },
      candidates: [{ groundingMetadata: { webSearchQueries: queries } }],
    },
    { usage: { total_tokens: 1 }, steps: [{ type: "google_search_call", arguments: { queries } }] },
    { usage: { total_tokens: 1, grounding_tool_count: [{ type: "google_search", count: 2 }] } },
  ];
  expect(replies.map((reply) => usageOf(reply).searches)).toEqual([2, 2, 2]);
});
