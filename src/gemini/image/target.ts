import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { usageError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { IMAGE_EXTENSIONS, imageStem } from "../shared/image-file.ts";
import { promptSlug } from "../shared/slug.ts";

/** Where one image is to go. Without an extension, it gets that of its bytes. */
export interface Target {
  path: string;
  force?: boolean;
}

export function slug(prompt: string): string {
  return promptSlug(prompt, "image");
}

/** `cat.png` with `-2` is `cat-2.png`. */
export function withSuffix(path: string, suffix: string): string {
  const stem = imageStem(path);
  return stem + suffix + path.slice(stem.length);
}

/** One path as it is, or several numbered from 1. */
export function numbered(path: string, count: number): string[] {
  return count === 1
    ? [path]
    : Array.from({ length: count }, (_, index) => withSuffix(path, `-${index + 1}`));
}

/** The image at `path`, under whichever extension its bytes gave it. */
export function existingImage(path: string): string | undefined {
  const stem = imageStem(path);
  return [path, ...IMAGE_EXTENSIONS.map((extension) => `${stem}.${extension}`)].find(
    (candidate) => existsSync(candidate) && statSync(candidate).isFile(),
  );
}

/** Proves that a target can be written, before its image is paid for. */
export function checkWritable({ path, force }: Target): void {
  const named = imageStem(path) !== path;
  // Without an extension no one name is at stake, and a taken one is given a number.
  new OutputFile(named ? path : `${path}.png`, { force: force || !named }).discard();
}

/** The targets for `--out`, which names a file or a folder. Where it names no file, `name` does. */
export function targetsFor(name: string, { out = ".", count = 1, force = false }): Target[] {
  if (out === "-")
    throw usageError("--out: an image is never written to standard output", "Name a file or a folder.");
  if (!/[\\/]$/.test(out) && !(existsSync(out) && statSync(out).isDirectory())) {
    return numbered(out, count).map((path) => ({ path, force }));
  }
  for (let number = 1; ; number++) {
    const paths = numbered(join(out, number === 1 ? name : `${name}-${number}`), count);
    if (!paths.some(existingImage)) return paths.map((path) => ({ path }));
  }
}
