import type { Content, GenerateContentConfig, Part } from "@google/genai";
import { usageError } from "../../base/error.ts";
import { inputName, MIB, readBytes } from "../../base/files/input-file.ts";
import type { ExtraBody } from "../shared/extra-body.ts";
import { describeImage } from "../shared/image-file.ts";
import type { StartingPoint } from "../shared/interactions/previous.ts";

export const ASPECTS = [
  "1:1",
  "2:3",
  "3:2",
  "3:4",
  "4:3",
  "4:5",
  "5:4",
  "9:16",
  "16:9",
  "21:9",
  "1:4",
  "4:1",
  "1:8",
  "8:1",
] as const;
export const SIZES = ["512", "1K", "2K", "4K"] as const;
export const MOST_REFERENCES = 14;
export const MOST_COPIES = 20;

const LARGEST_REFERENCE = 50 * MIB;
/** Google takes 100 MB in one request, in which images are a third larger than on disk. */
const LARGEST_REQUEST = 100e6;

/** What to ask the model for. */
export interface ImageRequest {
  model: string;
  prompt: string;
  /** Paths of the images to edit or to draw on. */
  references: string[];
  aspect?: string;
  size?: string;
  search?: boolean;
  /** The stored interaction to go on from. */
  previous?: StartingPoint | undefined;
  extraBody?: ExtraBody | undefined;
}

function referencePart(path: string): Part {
  const bytes = readBytes(path, LARGEST_REFERENCE);
  const image = describeImage(bytes);
  if (image) return { inlineData: { mimeType: image.mimeType, data: bytes.toString("base64") } };
  throw usageError(
    `${inputName(path)} is not a PNG, JPEG, WebP, GIF, HEIC or AVIF image`,
    "Convert it first, for example: magick FILE picture.png",
  );
}

/** The conversation so far and the new turn. It reads and checks every reference. */
export function requestContents({ prompt, references }: ImageRequest, history: Content[] = []): Content[] {
  const text = prompt.replace(/\r\n?/g, "\n").trim();
  if (text === "") throw usageError("the prompt is empty", "Describe the image in words.");
  if (references.length > MOST_REFERENCES) {
    throw usageError(
      `${references.length} images are given, and the limit is ${MOST_REFERENCES}`,
      "Give fewer --ref files.",
    );
  }
  const contents = [...history, { role: "user", parts: [...references.map(referencePart), { text }] }];
  const size = contents
    .flatMap(({ parts = [] }) => parts)
    .reduce(
      (sum, part) => sum + (part.inlineData?.data?.length ?? 0) + (part.thoughtSignature?.length ?? 0),
      0,
    );
  if (size <= LARGEST_REQUEST) return contents;
  throw usageError(
    `the request would be ${Math.ceil(size / 1e6)} MB, and the limit is ${LARGEST_REQUEST / 1e6} MB`,
    history.length > 0
      ? "Start a new --session by editing the latest image."
      : "Give fewer or smaller images.",
  );
}

export function requestConfig({
  aspect,
  size,
  search,
}: Pick<ImageRequest, "aspect" | "size" | "search">): GenerateContentConfig {
  return {
    responseModalities: ["TEXT", "IMAGE"],
    imageConfig: aspect || size ? { aspectRatio: aspect, imageSize: size } : undefined,
    tools: search ? [{ googleSearch: {} }] : undefined,
  };
}
