import { NO_USAGE, type Usage } from "../usage.ts";

export type Tier = "standard" | "flex" | "priority";

/** The quantities that one call or job is charged for. */
export interface Bill {
  usage: Usage;
  images?: number;
  /** Of video that was made. */
  seconds?: number;
  /** Cached tokens, times the hours that they are kept. */
  tokenHours?: number;
  /** How many results it stands for, for a model that is priced by the result. One, unless nothing was used. */
  calls?: number;
  tier?: Tier | "batch";
  /** The size that decides a long-context step, where `usage` sums several requests. */
  promptTokens?: number;
  /** Where its requests have different prices, the groups that it is priced by in place of the whole. */
  parts?: Bill[];
  /** In an estimate, the most text that the model may add. Its real length is not known before the reply. */
  replyTokens?: number;
}

/** What a call is expected to be charged for, besides its estimated input. */
export interface Expected extends Omit<Bill, "usage" | "images" | "tier" | "parts"> {
  /** Input by modality, such as `{audio: 1500}`. It replaces the call's estimate where it sums to more. */
  input?: Record<string, number>;
  /** Output by modality, such as `{audio: 750}`, or `{}` for none. Unset, a reply of any length is expected. */
  output?: Record<string, number>;
  cached?: number;
  searches?: number;
}

/** Google's rates for sound, read or made, and for 720p video that is made. */
export const TOKENS_PER_SECOND = { audio: 25, video: 5792 };
/** An image of the default size, 1K. */
export const TOKENS_PER_IMAGE = 1120;
const TOKENS_BY_IMAGE_SIZE = new Map([
  ["512", 747],
  ["2K", 1680],
  ["4K", 3780],
]);
/** What a reply of unknown length is taken to have, thinking included. */
export const TYPICAL_REPLY_TOKENS = 1000;
/** The most that one request gives. */
export const LONGEST_REPLY_TOKENS = 65_536;
/** Room for the thinking that comes before an image or a video. */
const THINKING_TOKENS = 4096;

export const NO_CHARGE: Bill = { usage: NO_USAGE };

export function imageTokens(size: unknown): number {
  return TOKENS_BY_IMAGE_SIZE.get(String(size).toUpperCase()) ?? TOKENS_PER_IMAGE;
}

function sum(counts: Record<string, number> = {}): number {
  return Object.values(counts).reduce((total, count) => total + count, 0);
}

/** What a call is sure to be charged for, and in `replyTokens` what may come on top. */
export function expectedBill(call: { tokens?: number; images?: number; expect?: Expected }): Bill {
  const { tokens = 0, images = 0, expect = {} } = call;
  const { input: inputs, output: given, cached = 0, searches, ...rest } = expect;
  const { seconds = 0 } = rest;
  const outputs = given ?? {
    ...(images > 0 && { image: images * TOKENS_PER_IMAGE }),
    ...(seconds > 0 && { video: Math.ceil(seconds * TOKENS_PER_SECOND.video) }),
  };
  const [input, output] = [Math.max(tokens, sum(inputs)), sum(outputs)];
  const byModality = { input: inputs, output: outputs };
  const openEnded = given === undefined ? LONGEST_REPLY_TOKENS : 0;
  return {
    usage: { ...NO_USAGE, input, output, cached, total: input + output, byModality, searches },
    images,
    calls: 1,
    ...rest,
    replyTokens: Math.min(rest.replyTokens ?? Infinity, images + seconds > 0 ? THINKING_TOKENS : openEnded),
  };
}

/** An estimate with a reply of up to `tokens` added to it. */
export function withReply(bill: Bill, tokens: number): Bill {
  const added = Math.min(tokens, bill.replyTokens ?? 0);
  const { output, total } = bill.usage;
  return { ...bill, usage: { ...bill.usage, output: output + added, total: total + added }, replyTokens: 0 };
}
