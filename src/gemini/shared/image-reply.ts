import type { Blob, Candidate, Part } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import type { Citation } from "./interactions/citations.ts";
import { joinPieces, type Medium } from "./media-pieces.ts";

export interface ImageReply {
  images: Blob[];
  /** The model stopped while thinking, so `images` holds its last sketch. */
  draft: boolean;
  remarks: string | undefined;
  /** Sound, video and documents. */
  media: Medium[];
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
  const fields = quote === remarks ? error.fields : { ...error.fields, remarks };
  return quote ? error.with({ message: `${error.message}. The model said: ${quote}`, fields }) : error;
}

export function webSources({ groundingMetadata }: Candidate): Citation[] {
  return (groundingMetadata?.groundingChunks ?? []).flatMap(({ web }) =>
    web?.uri ? { url: web.uri, title: web.title } : [],
  );
}

const isImage = ({ mimeType = "" }: Blob) => !/^(audio|video|text)\/|^application\/(pdf|json)/.test(mimeType);
const blobsIn = (parts: Part[]) => parts.flatMap(({ inlineData }) => (inlineData?.data ? inlineData : []));

/** Sorts out the parts of a model's turn. `stopped` is why it is not whole, if it is not. */
export function readImageParts(parts: Part[], stopped: QuiverError | undefined): ImageReply {
  const answer = parts.filter(({ thought }) => !thought);
  const finals = blobsIn(answer).filter(isImage);
  const images = finals.length > 0 ? finals : blobsIn(parts).filter(isImage).slice(-1);
  const remarks =
    answer
      .map(({ text }) => text ?? "")
      .join("")
      .trim() || undefined;
  return {
    images,
    draft: finals.length === 0,
    media: joinPieces(
      blobsIn(answer)
        .filter((blob) => !isImage(blob))
        .map(({ mimeType, data }) => ({ mimeType, data })),
    ),
    remarks,
    failure: images.length > 0 ? stopped : withoutImage(stopped, remarks),
  };
}
