import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { usageError, within } from "../../base/error.ts";
import { inputName, MIB, readBytes } from "../../base/files/input-file.ts";
import { describeImage } from "../shared/image-file.ts";

/** An image as the API takes it, in base64. */
export interface Frame {
  mimeType: string;
  data: string;
}

/** For the images of one turn together. Base64 adds a third, and a request may have 20 MB. */
export const LARGEST_IMAGES = 14 * MIB;

const ACCEPTED = /^image\/(jpeg|png|webp|heic|heif)$/;
const FRAME_NAME = /^[^.].*\.(jpe?g|png|webp|heic|heif)$/i;

export function toFrame(bytes: Buffer): Frame {
  const mimeType = describeImage(bytes)?.mimeType;
  if (mimeType && ACCEPTED.test(mimeType)) return { mimeType, data: bytes.toString("base64") };
  throw usageError(
    "it is not a JPEG, PNG, WebP or HEIC image",
    "Convert it, or cut a video into a folder of frames: ffmpeg -i FILE -vf fps=1 frames/%04d.jpg",
  );
}

export function readFrame(path: string): Frame {
  const bytes = readBytes(path, LARGEST_IMAGES);
  return within(inputName(path), () => toFrame(bytes));
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** The path itself, or a folder's images with `frame2` before `frame10`. */
export function framePaths(path: string): string[] {
  if (!isFolder(path)) return [path];
  const names = readdirSync(path).filter((name) => FRAME_NAME.test(name));
  if (names.length === 0) {
    throw usageError(`${path} holds no images`, "Give a folder of .jpg, .png, .webp or .heic files.");
  }
  const rank = (name: string) => name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, "0"));
  return names.sort((a, b) => (rank(a) < rank(b) ? -1 : 1)).map((name) => join(path, name));
}
