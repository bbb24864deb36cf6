import { join } from "node:path";
import type { GenerateContentResponse } from "@google/genai";
import { digest } from "../../base/digest.ts";
import { Exit, QuiverError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorIn, errorRecord, geminiError } from "../client/errors.ts";
import { finishError } from "../client/finish-reasons.ts";
import type { Cost } from "../client/pricing/cost.ts";
import { type Usage, usageOf } from "../client/usage.ts";
import { type ImageFacts, saveImage } from "../shared/image-file.ts";
import { readImageParts, webSources } from "../shared/image-reply.ts";
import type { Citation } from "../shared/interactions/citations.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import type { RowOutput } from "./service.ts";

export type RowError = ReturnType<typeof errorRecord>;

/** One row as `results` prints it. A row that stopped early has both its text so far and an error. */
export interface RowResult {
  /** Null where Google's result names no row. */
  key: string | null;
  text?: string;
  /** Without a `path` where there was no folder to save them in. */
  images?: (ImageFacts & { path?: string })[];
  /** Sound, video and documents, likewise. */
  media?: { mimeType: string | undefined; path?: string }[];
  /** The text is the rest of an earlier job's, whose token the row carried. */
  continues?: true;
  /** Goes into the failed row, and is not printed. */
  continuationToken?: string | undefined;
  calls?: unknown[];
  citations?: Citation[];
  finishReason?: string;
  usage?: Usage;
  cost?: Cost;
  error?: RowError;
  response?: GenerateContentResponse;
}

export interface ReadingOptions {
  imageFolder: string | undefined;
  /** Keep Google's whole response too. */
  raw: boolean;
}

const LONGEST_STEM = 60;

function keyOf({ key, custom_id, metadata }: RowOutput): string | null {
  const found = key ?? metadata?.key ?? metadata?.custom_id ?? custom_id;
  return found === undefined || found === null ? null : String(found);
}

/** A key may be any text. One that is no plain file name is cut down, and told apart by its digest. */
export function fileStem(key: string): string {
  const plain = key.replace(/[^\p{L}\p{N}_-]+/gu, "_").replace(/^-/, "_");
  const reserved = /^(con|prn|aux|nul|com\d|lpt\d)$/i.test(key);
  if (plain === key && key.length <= LONGEST_STEM && !reserved) return key;
  return `${[...plain].slice(0, LONGEST_STEM / 2).join("")}-${digest(key).slice(0, 8)}`;
}

function refusal({ error, status }: RowOutput): QuiverError | undefined {
  if (isRecord(error)) return geminiError(error);
  if (!status) return undefined;
  if (typeof status !== "string") return status.code ? geminiError(status) : undefined;
  const json = tryParseJson(status.slice(Math.max(0, status.indexOf("{"))));
  return geminiError(errorIn(json) ?? (isRecord(json) && json.message ? json : { message: status }));
}

function emptyReply(): QuiverError {
  const hint = "Submit the row again.";
  return new QuiverError({ exit: Exit.failed, code: "EMPTY_REPLY", message: "the reply is empty", hint });
}

/** Reads one row's outcome, and saves its media under its key. */
export async function readRow(
  runtime: Runtime,
  output: RowOutput,
  options: ReadingOptions,
): Promise<RowResult> {
  const key = keyOf(output);
  const { response } = output;
  const refused = refusal(output);
  if (refused || !response) return { key, error: errorRecord(refused ?? emptyReply()) };

  const [candidate = {}] = response.candidates ?? [];
  const { content } = candidate;
  const { images: pictures, draft, media: others } = readImageParts(content?.parts ?? [], undefined);
  const parts = (content?.parts ?? []).filter(({ thought }) => !thought);
  const text = parts.map((part) => part.text ?? "").join("");
  const calls = parts.flatMap(({ functionCall }) => functionCall ?? []);
  const images = (draft ? [] : pictures).map(({ data = "", mimeType = "image/png" }, index) => {
    if (options.imageFolder === undefined) return { mimeType };
    const stem = fileStem(key ?? "unmatched") + (index === 0 ? "" : `.${index + 1}`);
    const saving = { mimeType, reuseIdentical: true };
    return saveImage(runtime, Buffer.from(data, "base64"), join(options.imageFolder, stem), saving);
  });
  const media: NonNullable<RowResult["media"]> = [];
  for (const [index, { bytes, mimeType }] of others.entries()) {
    if (options.imageFolder === undefined) {
      media.push({ mimeType });
      continue;
    }
    const { saveMedia } = await import("../shared/media-file.ts");
    const stem = fileStem(key ?? "unmatched") + (index === 0 ? "" : `.${index + 1}`);
    media.push(
      await saveMedia(runtime, bytes, join(options.imageFolder, stem), { mimeType, reuseIdentical: true }),
    );
  }
  const failure =
    finishError(response) ?? (text || calls[0] || images[0] || media[0] ? undefined : emptyReply());
  return {
    key,
    text,
    images: images.length > 0 ? images : undefined,
    calls: calls.length > 0 ? calls : undefined,
    media: unlessEmpty(media),
    citations: unlessEmpty(webSources(candidate)),
    continuationToken: /^(CONTINUATION|MAX_TOKENS)$/.test(failure?.code ?? "")
      ? candidate.continuationToken
      : undefined,
    finishReason: candidate.finishReason,
    usage: usageOf(response),
    error: failure && errorRecord(failure),
    response: options.raw ? response : undefined,
  };
}
