import { unlessEmpty } from "./unless-empty.ts";

export const THINKING_LEVELS = ["minimal", "low", "medium", "high", "xhigh"] as const;

/** In the Interactions API's spelling: `hate_speech`, `block_only_high`. */
export interface SafetyRule {
  category: string;
  threshold: string;
}

/** How a model is to write. Only what the user gave is sent, since models refuse the settings that they lack. */
export interface Generation {
  thinking?: (typeof THINKING_LEVELS)[number];
  thinkingBudget?: number;
  thoughts?: boolean;
  maxTokens?: number;
  temperature?: number;
  topP?: number;
  topK?: number;
  seed?: number;
  safety?: SafetyRule[];
}

/** The fields of `generationConfig` that generateContent, batches and Live share. */
export function generationConfig(generation: Generation) {
  const { maxTokens, temperature, topP, topK, seed, thinking, thinkingBudget, thoughts } = generation;
  return {
    maxOutputTokens: maxTokens,
    temperature,
    topP,
    topK,
    seed,
    thinkingConfig: unlessEmpty({
      thinkingLevel: thinking?.toUpperCase(),
      thinkingBudget,
      includeThoughts: thoughts,
    }),
  };
}

export function safetySettings({ safety }: Generation) {
  return safety?.map(({ category, threshold }) => ({
    category: `HARM_CATEGORY_${category.toUpperCase()}`,
    threshold: threshold.toUpperCase(),
  }));
}
