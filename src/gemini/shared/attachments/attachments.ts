import { existsSync } from "node:fs";
import { usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Gemini } from "../../client/gemini.ts";
import { assertFilesApi, getFile, parseFileName } from "../files/files.ts";
import { untilActive } from "../files/upload.ts";
import type { MediaPart, Part } from "../parts.ts";
import { type LocalFile, LocalFiles, typeChoice } from "./local-files.ts";
import { isTextual, TEXT, typeOfUri } from "./media-type.ts";

export interface Attachment {
  name: string;
  part: Part;
}

/** What the user says of the files. A window is for videos, and a resolution for those and images. */
export type AttachOptions = Partial<Pick<MediaPart, "mimeType" | "window" | "resolution">>;

/** A request may have 20 MB, and base64 adds a third. */
const INLINE_BYTES = 14 * MIB;
/** Above this, sending a file once beats sending it with every request. */
const LARGE_BYTES = 8 * MIB;

/** What a dry run shows for an upload. */
const UNKNOWN_TYPE = "(looked up when sent)";

async function uploadedPart(runtime: Runtime, gemini: Gemini, name: string): Promise<Part> {
  if (runtime.dryRun) return { mimeType: UNKNOWN_TYPE, uri: name };
  const { uri, mimeType = TEXT } = await untilActive(runtime, gemini, await getFile(gemini, name));
  return { mimeType, uri };
}

async function remotePart(runtime: Runtime, gemini: Gemini, source: string, type: string | undefined) {
  const isUpload = /^files\/[\w-]+$/.test(source) && !existsSync(source);
  if (isUpload || /^https:\/\/generativelanguage\.googleapis\.com\/.*\/files\//.test(source)) {
    return uploadedPart(runtime, gemini, parseFileName(source));
  }
  const url = /^(https?|gs):\/\//i.test(source) ? URL.parse(source) : undefined;
  if (!url) return undefined;
  const mimeType = type ?? typeOfUri(url);
  if (mimeType) return { mimeType, uri: source };
  throw usageError(
    `the name of ${source} does not tell its type`,
    "Add --mime-type, such as application/pdf. For a web page, put its URL in the prompt and add --url-context.",
  );
}

/** The large files, and then the largest media until the rest fits in one request. */
function chooseUploads(files: LocalFile[], gemini: Gemini): Set<LocalFile> {
  const uploads = new Set<LocalFile>();
  let inline = files.reduce((sum, { size }) => sum + size, 0);
  for (const file of files.toSorted((a, b) => b.size - a.size)) {
    const large = file.size > (gemini.backend.kind === "gemini" ? LARGE_BYTES : INLINE_BYTES);
    if (!large && (inline <= INLINE_BYTES || file.mimeType === TEXT)) continue;
    assertFilesApi(gemini, `sending ${file.path}, with more than 14 MiB in all,`);
    uploads.add(file);
    inline -= file.size;
  }
  if (inline <= INLINE_BYTES) return uploads;
  throw usageError("the text files hold more than 14 MiB, which no model can take in", "Give fewer of them.");
}

function inlinePart({ mimeType, size, read }: LocalFile): Part {
  const bytes = Buffer.from(read(0, size));
  return mimeType === TEXT ? { text: bytes.toString() } : { mimeType, data: bytes.toString("base64") };
}

async function uploadPart(runtime: Runtime, gemini: Gemini, file: LocalFile): Promise<Part> {
  if (runtime.dryRun) return { mimeType: file.mimeType, uri: `(${file.path}, once uploaded)` };
  const { uploadOnce } = await import("../files/upload-once.ts");
  return { mimeType: file.mimeType, uri: (await uploadOnce(runtime, gemini, file)).file.uri };
}

const isVideo = (mimeType: string) => mimeType.startsWith("video/");
const isVisual = (mimeType: string) => isVideo(mimeType) || mimeType.startsWith("image/");

/** A flag that applies to no file would be paid for as if it had. */
function checkUse(runtime: Runtime, types: string[], { mimeType, window, resolution }: AttachOptions): void {
  if (types.includes(UNKNOWN_TYPE)) return;
  if (window && !types.some(isVideo)) {
    throw usageError(
      "--video-start, --video-end and --fps need a video",
      "Give one with --file, or drop the flag.",
    );
  }
  if (resolution && !types.some(isVisual)) {
    throw usageError("--resolution needs an image or a video", "Give one with --file, or drop the flag.");
  }
  if (mimeType && !types.includes(mimeType) && !(isTextual(mimeType) && types.includes(TEXT))) {
    runtime.notice(`No file is sent as ${mimeType}: among several, each keeps the format of its content.`);
  }
}

function viewed(part: Part, { window, resolution }: AttachOptions): Part {
  if ("text" in part || !(isVisual(part.mimeType) || part.mimeType === UNKNOWN_TYPE)) return part;
  return { ...part, window: isVideo(part.mimeType) ? window : undefined, resolution };
}

/** What each `--file` stands for, in order. All are checked before any is uploaded. */
export async function attach(
  runtime: Runtime,
  gemini: Gemini,
  sources: readonly string[],
  options: AttachOptions = {},
): Promise<Attachment[]> {
  const local = new LocalFiles(runtime);
  const choose = typeChoice(options.mimeType, sources);
  const found: (Attachment | LocalFile)[] = [];
  for (const source of sources) {
    const part = await remotePart(runtime, gemini, source, options.mimeType);
    found.push(...(part ? [{ name: source, part }] : await local.open(source, choose)));
  }
  const types = found
    .map((item) => ("part" in item ? item.part : item))
    .map((item) => ("mimeType" in item ? item.mimeType : TEXT));
  checkUse(runtime, types, options);
  const uploads = chooseUploads(
    found.filter((item) => "path" in item),
    gemini,
  );
  const attachments: Attachment[] = [];
  for (const item of found) {
    if ("part" in item) attachments.push(item);
    else {
      const part = uploads.has(item) ? await uploadPart(runtime, gemini, item) : inlinePart(item);
      attachments.push({ name: item.path, part });
    }
  }
  return attachments.map(({ name, part }) => ({ name, part: viewed(part, options) }));
}

/** The parts that show the model each file under its name. A lone medium needs none. */
export function labelled(attachments: readonly Attachment[]): Part[] {
  return attachments.flatMap(({ name, part }) => {
    const tag = `<file name=${JSON.stringify(name)}`;
    if ("text" in part) return { text: `${tag}>\n${part.text}\n</file>` };
    return attachments.length > 1 ? [{ text: `${tag}/>` }, part] : part;
  });
}
