import type { Blob, Content, GenerateContentResponse } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import { finishError } from "../client/finish-reasons.ts";
import type { Citation } from "./interactions/citations.ts";

export interface ImageReply {
  images: Blob[];
  /** The model stopped while thinking, so `images` holds its last sketch. */
  draft: boolean;
  remarks: string | undefined;
  citations: Citation[] | undefined;
  /** The model's turn as it came, for a session. */
  content: Content | undefined;
  /** Why the reply is not all that was asked for. It may hold an image even so. */
  failure: QuiverError | undefined;
}

const LONGEST_QUOTE = 2000;

function withoutImage(cause: QuiverError | undefined, remarks: string | undefined): QuiverError {
  const error =
    cause ??
    new QuiverError({
      exit: Exit.failed,
      code: "NO_IMAGE",
      message: "the reply held no image",
      hint: "Answer what the model said in a new prompt that plainly asks for a picture, and check that --model makes images.",
    });
  const quote = remarks?.slice(0, LONGEST_QUOTE);
  return quote ? error.with({ message: `${error.message}. The model said: ${quote}` }) : error;
}

export function readImageReply(reply: GenerateContentResponse): ImageReply {
  const { content, groundingMetadata } = reply.candidates?.[0] ?? {};
  const parts = content?.parts ?? [];
  const answer = parts.filter(({ thought }) => !thought);
  const imagesIn = (from: typeof parts) =>
    from.flatMap(({ inlineData }) =>
      inlineData?.data && !inlineData.mimeType?.startsWith("audio/") ? inlineData : [],
    );
  const finals = imagesIn(answer);
  const images = finals.length > 0 ? finals : imagesIn(parts).slice(-1);
  const remarks =
    answer
      .map(({ text }) => text ?? "")
      .join("")
      .trim() || undefined;
  const citations = groundingMetadata?.groundingChunks?.flatMap(({ web }) =>
    web?.uri ? { url: web.uri, title: web.title } : [],
  );
  const stopped = finishError(reply);
  return {
    images,
    draft: finals.length === 0,
    remarks,
    citations: citations?.length ? citations : undefined,
    content,
    failure: images.length > 0 ? stopped : withoutImage(stopped, remarks),
  };
}
