import { readFileSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, extname, join } from "node:path";
import { imageDimensionsFromData } from "image-dimensions";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import type { Runtime } from "../../state/runtime.ts";

export interface ImageFacts {
  mimeType: string;
  width?: number;
  height?: number;
}

export interface SavedImage extends ImageFacts {
  path: string;
}

export interface SaveOptions {
  /** What the reply called it. Used only where the bytes are of no format that we know. */
  mimeType?: string;
  /** Replace the file at exactly the path given. A file under any other name is never replaced. */
  force?: boolean;
  /** Where a file of that name holds these very bytes, return it: for results that can be fetched twice. */
  reuseIdentical?: boolean;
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

function writeUnderFreeName(
  bytes: Uint8Array,
  stem: string,
  extension: string,
  options: SaveOptions,
): string {
  for (let number = 1; ; number++) {
    const path = number === 1 ? stem + extension : `${stem}-${number}${extension}`;
    const present = statSync(path, { throwIfNoEntry: false });
    if (options.reuseIdentical && present?.size === bytes.length && readFileSync(path).equals(bytes))
      return path;
    if (present && !(options.force && present.isFile() && number === 1)) continue;
    try {
      writeOutputFile(path, bytes, { force: present !== undefined });
      return path;
    } catch (error) {
      if (!(error instanceof QuiverError && error.code === "FILE_EXISTS")) throw error;
    }
  }
}

/**
 * Saves an image that is paid for, as near to `wanted` as it can: under the extension of its bytes, with a
 * number where the name is taken, and in another folder where that one fails. It says when it departs.
 */
export function saveImage(
  runtime: Runtime,
  bytes: Uint8Array,
  wanted: string,
  options: SaveOptions = {},
): SavedImage {
  const facts = describeImage(bytes) ?? { mimeType: options.mimeType ?? "application/octet-stream" };
  const [stem, extension] = [imageStem(wanted), extensionFor(facts.mimeType, wanted)];
  const refuges = [".", join(runtime.settings.stateDir, "rescued"), tmpdir()].map((folder) =>
    join(folder, basename(stem).slice(0, 60)),
  );
  let failure: unknown;
  for (const place of [stem, ...refuges]) {
    try {
      const force = options.force && place + extension === wanted;
      const path = writeUnderFreeName(bytes, place, extension, { ...options, force });
      const reasons = [
        stem !== wanted && stem + extension !== wanted && `the model sent ${facts.mimeType}`,
        failure !== undefined && messageOf(failure),
        path !== place + extension && `${place + extension} exists`,
      ].filter(Boolean);
      if (reasons.length > 0) runtime.notice(`Saved as ${path}, not ${wanted}: ${reasons.join("; ")}.`);
      return { path, ...facts };
    } catch (error) {
      failure ??= error;
    }
  }
  throw new QuiverError({
    exit: Exit.failed,
    code: "IMAGE_NOT_SAVED",
    message: `the image could not be saved anywhere: ${messageOf(failure)}`,
    hint: "Free some disk space before you ask for it again.",
    cause: failure,
  });
}
