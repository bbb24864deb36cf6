import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import type { Expected } from "../client/pricing/bill.ts";
import type { Part } from "./request.ts";

/**
 * A video, sound or PDF may be a million tokens, and its size does not tell. So under a cap on spending,
 * Google is asked to count it first, which is free.
 */
export async function countedInput(
  runtime: Runtime,
  gemini: Gemini,
  model: string,
  parts: Part[] = [],
): Promise<Expected | undefined> {
  const mayBeLong = parts.some((part) => "mimeType" in part && !part.mimeType.startsWith("image/"));
  if (!mayBeLong || !gemini.spending.isCapped(model)) return undefined;
  const { countWithGoogle } = await import("./count.ts");
  try {
    const { tokens, byModality } = await countWithGoogle(gemini, model, parts, {});
    return { input: byModality ?? { text: tokens } };
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) throw error;
    runtime.notice(`The files could not be counted, so this call may pass the cap: ${error.message}`);
    return undefined;
  }
}
