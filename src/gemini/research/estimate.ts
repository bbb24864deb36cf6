import type { Order } from "../client/spending.ts";

/** Google's figures for a typical task, with half of the input cached, the least that it names. */
const TYPICAL = { tokens: 250_000, output: 60_000, searches: 80 };
const MAX = { tokens: 900_000, output: 80_000, searches: 160 };

/** What a research job is expected to use. The agent decides for itself, whatever the question's size. */
export function researchOrder(agent: string): Omit<Order, "model"> {
  const { tokens, output, searches } = /-max\b/.test(agent) ? MAX : TYPICAL;
  return { tokens, expect: { output: { text: output }, cached: tokens / 2, searches, promptTokens: 0 } };
}
