import type { Content } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { imageTokens } from "../client/pricing/bill.ts";
import { addCosts, type Cost } from "../client/pricing/cost.ts";
import { estimateTokens } from "../client/usage.ts";
import { endFallback, MOST_SEGMENTS } from "../shared/continuation.ts";
import { imageStem, type SavedImage, saveImage } from "../shared/image-file.ts";
import { type ImageReply, readImageParts } from "../shared/image-reply.ts";
import type { Citation } from "../shared/interactions/citations.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import { type ImageRequest, requestContents } from "./request.ts";
import { requestSegment, type Segment } from "./segments.ts";
import { type Target, withSuffix } from "./target.ts";

export interface ImageRecord extends SavedImage {
  model: string;
  /** Of the stored interaction, for a later `--previous`. */
  id?: string | undefined;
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

interface WholeReply extends Segment {
  model: string;
  cost: Cost;
}

/** Sound or video that came with the image, or in its place. */
async function saveOthers(runtime: Runtime, { media }: ImageReply, { path }: Target): Promise<void> {
  for (const { bytes, ...format } of media) {
    const { saveMedia } = await import("../shared/media-file.ts");
    const saved = await saveMedia(runtime, bytes, `${imageStem(path)}-media`, format);
    runtime.notice(`The reply holds ${saved.mimeType}, saved as ${saved.path}`);
  }
}

/** The model's turn, through as many requests as it takes. A later one that fails leaves what has come. */
async function wholeReply(gemini: Gemini, request: ImageRequest, contents: Content[]): Promise<WholeReply> {
  const expect = { output: { image: imageTokens(request.size) } };
  let whole: WholeReply | undefined;
  for (let segments = 1; ; segments++) {
    const before = whole;
    const call = {
      model: before?.model ?? request.model,
      tokens: estimateTokens(contents),
      images: 1,
      expect,
    };
    try {
      const { segment, transport } = await gemini.call(call, async (transport) => {
        const segment = await requestSegment(transport, request, contents, before);
        const { images, media, failure } = readImageParts(segment.parts, segment.stopped);
        transport.images = images.length;
        // Thrown from here, the cause is what the ledger records.
        if (failure && !before && !segment.token && images.length + media.length === 0) throw failure;
        return { segment, transport };
      });
      whole = {
        ...segment,
        parts: [...(before?.parts ?? []), ...segment.parts],
        citations: [...(before?.citations ?? []), ...segment.citations],
        model: transport.model,
        cost: before ? addCosts(before.cost, transport.cost) : transport.cost,
      };
    } catch (error) {
      if (!before || !(error instanceof QuiverError)) throw error;
      return { ...before, stopped: error };
    }
    if (!whole.token || whole.token === before?.token || segments === MOST_SEGMENTS) return whole;
    endFallback(gemini);
  }
}

export async function draw(
  gemini: Gemini,
  runtime: Runtime,
  request: ImageRequest,
  target: Target,
  history: Content[] = [],
): Promise<ImageResult> {
  const contents = requestContents(request, history);
  const { parts, stopped, model, cost, id, citations } = await wholeReply(gemini, request, contents);
  const reply = readImageParts(parts, stopped);
  const { images, draft, remarks, failure } = reply;

  const records = images.map(({ data = "", mimeType }, index): ImageRecord => {
    const { path, force } = index === 0 ? target : { path: withSuffix(target.path, `-part${index + 1}`) };
    const saved = saveImage(runtime, Buffer.from(data, "base64"), path, { mimeType, force });
    if (draft)
      runtime.notice(`${saved.path} is only a draft from the model's thinking: no final image came.`);
    const ofCall = index === 0 && { cost, remarks, citations: unlessEmpty(citations) };
    return { ...saved, model, id, ...ofCall, ...(draft && { draft }) };
  });
  await saveOthers(runtime, reply, target);
  if (failure && images.length === 0) throw failure;
  const block = failure?.exit === Exit.blocked ? failure : undefined;
  if (failure && !block) runtime.notice(`The image is saved, but ${failure.message}.`);
  return { records, history: [...contents, { role: "model", parts }], block };
}
