import { usageError } from "../../base/error.ts";
import { parseDuration, SECOND } from "../../base/time.ts";
import { type InputOf, option, repeatedOption } from "../../cli/parameter.ts";
import { decimal, oneOf, parsed, text } from "../../cli/values.ts";
import type { Gemini } from "../../gemini/client/gemini.ts";
import type { Attachment } from "../../gemini/shared/attachments/attachments.ts";
import { RESOLUTIONS } from "../../gemini/shared/parts.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";
import type { Runtime } from "../../state/runtime.ts";

const mimeType = parsed((typed) => {
  if (/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/.test(typed))
    return typed.replace(/^[^;]+/, (type) => type.toLowerCase());
  throw usageError(
    `${JSON.stringify(typed)} is not a MIME type`,
    "Write it like audio/webm or application/pdf.",
  );
});

/** Milliseconds into a video, as a player shows them (`1:30`, `1:02:03.5`) or as a duration. */
const videoTime = parsed((typed) => {
  if (!typed.includes(":")) return parseDuration(typed);
  if (!/^\d+(:[0-5]\d){1,2}(\.\d+)?$/.test(typed)) {
    throw usageError(
      `${JSON.stringify(typed)} is not a time in a video`,
      "Write it like 90s, 1:30 or 1:02:03.",
    );
  }
  return Math.round(typed.split(":").reduce((seconds, part) => seconds * 60 + Number(part), 0) * SECOND);
});

/** For every command that shows a model files. */
export const fileFlags = {
  file: repeatedOption("PATH", "A file, folder, glob, URI, files/ID, or - for stdin", text),
  mimeType: option("TYPE", "The type of a file or URI, in place of the one detected", mimeType),
};

/** How much of those files the model looks at, which decides what they cost. */
export const viewingFlags = {
  videoStart: option("TIME", "Show each video from here on, such as 90s or 1:30", videoTime),
  videoEnd: option("TIME", "Show each video up to here", videoTime),
  fps: option("N", "Frames of each second of video to look at (Google's default is 1)", decimal(0.001, 24)),
  resolution: option("LEVEL", "How finely to see images and video; lower costs less", oneOf(...RESOLUTIONS)),
};

export type FileInput = InputOf<typeof fileFlags> & Partial<InputOf<typeof viewingFlags>>;

/** What `--file` names. The code that reads files loads only where there are some. */
export async function readAttachments(
  runtime: Runtime,
  gemini: Gemini,
  input: FileInput,
): Promise<Attachment[]> {
  const { file, mimeType, videoStart: start, videoEnd: end, fps, resolution } = input;
  if (end !== undefined && end <= (start ?? 0)) {
    throw usageError(
      "--video-end is not after --video-start",
      "Give both as times from the start of the video.",
    );
  }
  const window = unlessEmpty({ start, end, fps });
  if (file.length === 0 && !window && !resolution) return [];
  const { attach } = await import("../../gemini/shared/attachments/attachments.ts");
  return attach(runtime, gemini, file, { mimeType, window, resolution });
}
