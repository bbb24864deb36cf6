import type { ListPrices, Period, Rates } from "./rates.ts";

const NEW_YEAR = "2027-01-01";

function always(rates: Rates): ListPrices {
  return { standard: [{ rates }] };
}

function speech(output: number): ListPrices {
  return {
    standard: [
      { rates: { input: 0.5, output } },
      { from: NEW_YEAR, rates: { input: 1, output: 2 * output } },
    ],
  };
}

/** An agent is billed for its model's tokens, Gemini 3.1 Pro's, and for its searches. */
const RESEARCH = always({ input: 2, cached: 0.2, output: 12, search: 14 });
const OMNI_1_2 = { input: 1.5, output: 9, "output.video": 12 };

/**
 * Models that the catalog lacks, from Google's price list as of November 2026. A model that the catalog gains
 * is priced from there, and a test then asks for its entry to be removed.
 */
export const ADDED_MODELS: Record<string, ListPrices> = {
  "gemini-nano-banana-2.1": always({ input: 1.5, output: 7.5, "output.image": 30, search: 14 }),
  "deep-research-preview-04-2026": RESEARCH,
  "deep-research-max-preview-04-2026": RESEARCH,
  "gemini-3.8-flash-tts": speech(9),
  "gemini-3.8-flash-lite-tts": speech(6),
  "gemini-3.5-transcribe": always({ input: 2, output: 12 }),
  "lyria-3.5": always({ call: 0.08 }),
  "lyria-3-pro-preview": always({ call: 0.08 }),
  "lyria-3-clip-preview": always({ call: 0.04 }),
  "gemini-omni-1.2-flash": always(OMNI_1_2),
  // From that date its requests are served, and billed, as 1.2.
  "gemini-omni-1.1-flash": {
    standard: [{ rates: { ...OMNI_1_2, "output.video": 17.5 } }, { from: "2026-12-03", rates: OMNI_1_2 }],
  },
};

const FLASH_STORAGE = [{ rates: { storage: 1 } }];
const PRO_STORAGE = [{ rates: { storage: 4.5 } }];

/** The catalog has no price for keeping a cache. These are from the same list. */
export const STORAGE: Record<string, Period[]> = {
  "gemini-3.8-flash": [{ rates: { storage: 0.5 } }, { from: NEW_YEAR, rates: { storage: 1 } }],
  "gemini-3.5-flash": FLASH_STORAGE,
  "gemini-3.5-flash-lite": FLASH_STORAGE,
  "gemini-3.1-flash-lite": FLASH_STORAGE,
  "gemini-3-flash-preview": FLASH_STORAGE,
  "gemini-2.5-flash": FLASH_STORAGE,
  "gemini-2.5-flash-lite": FLASH_STORAGE,
  "gemini-3.1-pro-preview": PRO_STORAGE,
  "gemini-2.5-pro": PRO_STORAGE,
};
