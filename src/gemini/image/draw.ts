import type { Content } from "@google/genai";
import { Exit, type QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { imageTokens } from "../client/pricing/bill.ts";
import type { Cost } from "../client/pricing/cost.ts";
import { estimateTokens } from "../client/usage.ts";
import { type SavedImage, saveImage } from "../shared/image-file.ts";
import { readImageReply } from "../shared/image-reply.ts";
import type { Citation } from "../shared/interactions/citations.ts";
import { type ImageRequest, requestConfig, requestContents } from "./request.ts";
import { generateContent } from "./sdk.ts";
import { type Target, withSuffix } from "./target.ts";

export interface ImageRecord extends SavedImage {
  model: string;
  /** Of the call. Where one call made several images, the first has it. */
  cost?: Cost;
  remarks?: string;
  citations?: Citation[];
  draft?: true;
}

/** What one paid call brought, with its images safely on disk. */
export interface ImageResult {
  records: ImageRecord[];
  /** The conversation with this turn added. */
  history: Content[];
  /** A block that came with an image. It fails the command, once the image is reported. */
  block: QuiverError | undefined;
}

export async function draw(
  gemini: Gemini,
  runtime: Runtime,
  request: ImageRequest,
  target: Target,
  history: Content[] = [],
): Promise<ImageResult> {
  const contents = requestContents(request, history);
  // The SDK rebuilds each part from the fields it knows. `extraBody` puts the model's turns back as they came.
  const httpOptions = history.length > 0 ? { extraBody: { contents } } : undefined;
  const sent = { contents: contents.slice(-1), config: { ...requestConfig(request), httpOptions } };
  const expect = { output: { image: imageTokens(request.size) } };
  const call = { model: request.model, tokens: estimateTokens(contents), images: 1, expect };
  const { transport, images, draft, remarks, citations, content, failure } = await gemini.call(
    call,
    async (transport) => {
      const reply = readImageReply(await generateContent(transport, sent));
      transport.images = reply.images.length;
      if (reply.failure && reply.images.length === 0) throw reply.failure;
      return { ...reply, transport };
    },
  );
  const { model, cost } = transport;

  const records = images.map(({ data = "", mimeType }, index): ImageRecord => {
    const { path, force } = index === 0 ? target : { path: withSuffix(target.path, `-part${index + 1}`) };
    const saved = saveImage(runtime, Buffer.from(data, "base64"), path, { mimeType, force });
    if (draft)
      runtime.notice(`${saved.path} is only a draft from the model's thinking: no final image came.`);
    return { ...saved, model, ...(index === 0 && { cost, remarks, citations }), ...(draft && { draft }) };
  });
  const block = failure?.exit === Exit.blocked ? failure : undefined;
  if (failure && !block) runtime.notice(`The image is saved, but ${failure.message}.`);
  return { records, history: [...contents, { role: "model", ...content }], block };
}
