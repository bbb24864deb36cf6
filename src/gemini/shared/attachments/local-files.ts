import { accessSync, constants, statSync } from "node:fs";
import { resolve } from "node:path";
import { QuiverError, usageError, within } from "../../../base/error.ts";
import { inputName, MIB, readBytes, STDIN } from "../../../base/files/input-file.ts";
import { decodeText } from "../../../base/files/text-encoding.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { assertUploadable, bytesSource, fileSource, type UploadSource } from "../files/upload.ts";
import { HEAD_BYTES, isTextual, sniff, TEXT } from "./media-type.ts";
import { typeByTracks } from "./tracks.ts";

/** A file on this machine whose type is known. Text has been checked, and reads as UTF-8. */
export interface LocalFile extends UploadSource {
  /** As the user would write it. */
  path: string;
}

const MOST_FILES = 1000;
/** Of text, which is read whole to be decoded, and of whatever comes through a pipe. */
const LARGEST_IN_MEMORY = 100 * MIB;
const NAMED_WHEN_SKIPPED = 5;

function kindOf(path: string): "file" | "folder" | "pipe" | undefined {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return "folder";
    accessSync(path, constants.R_OK);
    return stats.isFile() && stats.size > 0 ? "file" : "pipe";
  } catch {
    return undefined;
  }
}

/** Chooses a file's type, given the one that its bytes suggest. */
export type TypeChoice = (detected: string | undefined) => string | undefined;

async function openFile(path: string, choose: TypeChoice): Promise<LocalFile> {
  const name = inputName(path);
  const raw =
    path !== STDIN && kindOf(path) === "file"
      ? fileSource(path, "")
      : bytesSource(readBytes(path, LARGEST_IN_MEMORY), "", name);
  assertUploadable(raw);
  const { mimeType: sniffed, format } = await sniff(raw.read(0, Math.min(raw.size, HEAD_BYTES)));
  const mimeType = choose(sniffed && typeByTracks(sniffed, raw));
  if (!mimeType) {
    const hint =
      "Give text, a PDF, or a common kind of image, audio or video. Unpack an archive first. To send it as it is, add --mime-type.";
    throw usageError(`${name} holds ${format}, which Gemini cannot read`, hint);
  }
  if (mimeType !== TEXT) return { ...raw, mimeType, path: name };
  if (raw.size > LARGEST_IN_MEMORY) {
    throw usageError(`${name} is larger than the limit of 100 MiB for text`, "Give the part that matters.");
  }
  const bytes = raw.read(0, raw.size);
  const utf8 = Buffer.from(within(name, () => decodeText(bytes)));
  // A folder may hold gigabytes of logs, so only what had to be converted stays in memory.
  return { ...(utf8.equals(bytes) ? raw : bytesSource(utf8, TEXT, raw.displayName)), mimeType, path: name };
}

/** What a folder or a glob stands for, or undefined where `source` is one file. */
async function expand(source: string): Promise<string[] | undefined> {
  const kind = source === STDIN ? "pipe" : kindOf(source);
  if (kind !== "folder" && (kind !== undefined || !/[*?[{]/.test(source))) return undefined;
  const { filesInFolder, filesMatching } = await import("./file-walk.ts");
  const paths: string[] = [];
  for (const path of kind === "folder" ? filesInFolder(source) : filesMatching(source)) {
    if (paths.push(path) <= MOST_FILES) continue;
    throw usageError(
      `${source} holds more than ${MOST_FILES} files`,
      "Name a smaller folder, or use a glob.",
    );
  }
  return paths;
}

/** Opens files, folders and globs. Each file comes once, however many of them name it. */
export class LocalFiles {
  private readonly runtime: Runtime;
  private readonly seen = new Set<string>();

  constructor(runtime: Runtime) {
    this.runtime = runtime;
  }

  /** A file that was named must be readable. In a folder or glob, one that is not is left out with a notice. */
  async open(source: string, choose: TypeChoice = (detected) => detected): Promise<LocalFile[]> {
    const found = await expand(source);
    const files: LocalFile[] = [];
    const skipped: string[] = [];
    for (const path of found ?? [source]) {
      if (this.seen.has(resolve(path))) continue;
      try {
        files.push(await openFile(path, found ? (detected) => detected && choose(detected) : choose));
        this.seen.add(resolve(path));
      } catch (error) {
        if (!found || !(error instanceof QuiverError)) throw error;
        skipped.push(error.message);
      }
    }
    const reasons = skipped.slice(0, NAMED_WHEN_SKIPPED).join("; ");
    if (found?.length === skipped.length) {
      throw usageError(
        `${source} holds no file to send${reasons && `: ${reasons}`}`,
        "Hidden files, links and what .gitignore lists are left out. Name such a file to send it.",
      );
    }
    if (reasons) this.runtime.notice(`Left out ${skipped.length} of the files in ${source}: ${reasons}`);
    return files;
  }
}

/**
 * What `--mime-type` means for local files. It is the type of a lone file. Among others it goes to each whose
 * type is unknown or in the same format, so that the notes beside a recording stay text.
 */
export function typeChoice(given: string | undefined, sources: readonly string[]): TypeChoice {
  const [source = "", ...others] = sources;
  const isLone = others.length === 0 && (source === STDIN || /^(file|pipe)$/.test(kindOf(source) ?? ""));
  const formatOf = (type: string) => type.replace(/^.*\/|;.*/g, "").replace("m4a", "mp4");
  return (detected) => {
    if (given === undefined || (detected === TEXT && isTextual(given))) return detected;
    return isLone || detected === undefined || formatOf(detected) === formatOf(given) ? given : detected;
  };
}
