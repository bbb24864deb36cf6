import { usageError } from "../../base/error.ts";
import { inputName, MIB, readBytes } from "../../base/files/input-file.ts";
import { describeImage } from "../shared/image-file.ts";
import type { MediaPart } from "../shared/parts.ts";

export const MOST_REFERENCES = 6;
/** Google takes 100 MB in one request, in which media are a third larger, and an edit's video may be there too. */
const LARGEST_IN_ALL = 50 * MIB;

export interface ImagePaths {
  ref?: string[];
  first?: string;
  last?: string;
}

export interface Images {
  parts: MediaPart[];
  /** Tells the model what each is for. The API has no field for that. */
  roles?: string;
  task?: "image_to_video" | "reference_to_video";
}

function imagePart(path: string): MediaPart & { data: string } {
  const bytes = readBytes(path, LARGEST_IN_ALL);
  const mimeType = describeImage(bytes)?.mimeType;
  if (mimeType && mimeType !== "image/avif") return { mimeType, data: bytes.toString("base64") };
  throw usageError(
    `${inputName(path)} is not a PNG, JPEG, WebP, GIF or HEIC image`,
    "Convert it first, for example: magick FILE picture.png",
  );
}

function readAll(paths: string[]): MediaPart[] {
  const parts = paths.map(imagePart);
  if (parts.reduce((sum, { data }) => sum + Buffer.byteLength(data, "base64"), 0) <= LARGEST_IN_ALL)
    return parts;
  throw usageError("the images hold more than the limit of 50 MiB in all", "Give fewer or smaller images.");
}

/** Reads and checks the images that a video is to be made from. */
export function readImages({ ref = [], first, last }: ImagePaths): Images {
  if (last !== undefined && first === undefined)
    throw usageError("--last needs --first", "Give the image that the video starts with, too.");
  if (first !== undefined && ref.length > 0) {
    throw usageError(
      "--ref does not go with --first, since references override the first frame",
      "Drop one of them. To have both, draw the first frame from the references with gen-image.",
    );
  }
  if (ref.length > MOST_REFERENCES)
    throw usageError(
      `${ref.length} images are given, and the limit is ${MOST_REFERENCES}`,
      "Give fewer --ref files.",
    );
  if (first !== undefined) {
    const ending = last === undefined ? "" : " and Image2 as the last frame";
    const parts = readAll(last === undefined ? [first] : [first, last]);
    return { parts, roles: `Use Image1 as the first frame${ending}.`, task: "image_to_video" };
  }
  if (ref.length === 0) return { parts: [] };
  const names = ref.map((_, index) => `Image${index + 1}`).join(", ");
  return {
    parts: readAll(ref),
    roles: `Use ${names} for reference, not as a frame.`,
    task: "reference_to_video",
  };
}
