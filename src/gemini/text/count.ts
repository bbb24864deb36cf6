import type { ModalityTokenCount } from "@google/genai";
import type { Runtime } from "../../state/runtime.ts";
import { modelName } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { expectedBill } from "../client/pricing/bill.ts";
import { instructionsOf, toolConfigOf, userContent } from "./adapters/generate-request.ts";
import type { Part, RequestSettings } from "./request.ts";
import { countWithVendor, type VendorCount, vendorOf } from "./vendors/count.ts";

interface Counted {
  totalTokens?: number;
  promptTokensDetails?: ModalityTokenCount[];
}

export async function countWithGoogle(
  gemini: Gemini,
  model: string,
  parts: Part[],
  settings: RequestSettings,
) {
  const name = modelName(gemini.backend, model);
  const request = { contents: [userContent(parts)], ...instructionsOf(settings) };
  // The Gemini API counts an instruction and tools only inside a whole request.
  const body =
    gemini.backend.kind === "vertex"
      ? request
      : { generateContentRequest: { model: name, ...request, toolConfig: toolConfigOf(settings, "gemini") } };
  const counted = await gemini.free((transport) =>
    transport.json<Counted>({ path: `${name}:countTokens`, body }),
  );
  const details = counted.promptTokensDetails?.map(
    ({ modality = "text", tokenCount = 0 }): [string, number] => [modality.toLowerCase(), tokenCount],
  );
  return { tokens: counted.totalTokens ?? 0, byModality: details && Object.fromEntries(details) };
}

/** A request's input tokens as the model's own vendor counts them, and what they would cost. */
export async function countTokens(runtime: Runtime, gemini: Gemini, asked: VendorCount) {
  const { model, parts, settings } = asked;
  const vendor = vendorOf(model);
  if (vendor && (settings.search || settings.urlContext || settings.code))
    runtime.notice(`The count for ${model} leaves out Google's own tools.`);
  const { tokens, byModality } = vendor
    ? { tokens: await gemini.free(() => countWithVendor(runtime, vendor, asked)), byModality: undefined }
    : await countWithGoogle(gemini, model, parts, settings);
  const bill = expectedBill({ tokens, expect: { input: byModality, output: {} } });
  return { model, tokens, byModality, cost: gemini.spending.price(model, bill) };
}
