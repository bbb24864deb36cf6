import { extname } from "node:path";
import { imageDimensionsFromData } from "image-dimensions";
import type { Runtime } from "../../state/runtime.ts";
import { type SaveOptions, savePaidFile } from "./paid-output.ts";

export interface ImageFacts {
  mimeType: string;
  width?: number;
  height?: number;
}

export interface SavedImage extends ImageFacts {
  path: string;
}

export const IMAGE_EXTENSIONS = [
  "png",
  "jpg",
  "jpeg",
  "webp",
  "gif",
  "heic",
  "heif",
  "avif",
  "bmp",
  "tif",
  "tiff",
  "svg",
  "bin",
];

/** What the bytes are, whatever their name or label says. Undefined where they are no image that we know. */
export function describeImage(bytes: Uint8Array): Required<ImageFacts> | undefined {
  try {
    const found = imageDimensionsFromData(bytes);
    return found && { mimeType: `image/${found.type}`, width: found.width, height: found.height };
  } catch {
    return undefined;
  }
}

/** A path without its image extension. Any other dot is part of the name, as in `logo-v1.2`. */
export function imageStem(path: string): string {
  const extension = extname(path);
  return IMAGE_EXTENSIONS.includes(extension.slice(1).toLowerCase())
    ? path.slice(0, -extension.length)
    : path;
}

function extensionFor(mimeType: string, path: string): string {
  const type = mimeType.match(/^image\/([a-z]+)/)?.[1] ?? "bin";
  const spellings = type === "jpeg" ? [".jpg", ".jpeg"] : [`.${type}`];
  return spellings.includes(extname(path).toLowerCase()) ? extname(path) : `${spellings[0]}`;
}

/** Saves an image that is paid for, as near to `wanted` as it can, under the extension of its bytes. */
export function saveImage(
  runtime: Runtime,
  bytes: Uint8Array,
  wanted: string,
  options: SaveOptions = {},
): SavedImage {
  const facts = describeImage(bytes) ?? { mimeType: options.mimeType ?? "application/octet-stream" };
  const name = { wanted, stem: imageStem(wanted), extension: extensionFor(facts.mimeType, wanted) };
  return { path: savePaidFile(runtime, bytes, name, { ...options, mimeType: facts.mimeType }), ...facts };
}
