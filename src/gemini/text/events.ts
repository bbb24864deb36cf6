import type { Bill } from "../client/pricing/bill.ts";
import type { Cost } from "../client/pricing/cost.ts";
import type { Usage } from "../client/usage.ts";
import type { SavedImage } from "../shared/image-file.ts";
import type { Source } from "../shared/interactions/citations.ts";
import type { MediaPiece } from "../shared/media-pieces.ts";
import type { Api } from "./request.ts";

/** A function call and, once it has been answered, its output or its error. */
export interface Call {
  id: string;
  name: string;
  arguments: unknown;
  output?: string;
  error?: string;
}

export function isAnswered({ output, error }: Call): boolean {
  return output !== undefined || error !== undefined;
}

/** What Google's own tools did on the way to the answer. */
export type Activity =
  | { type: "search"; queries: string[] }
  | { type: "maps"; queries: string[] }
  | { type: "mcpCall"; server: string; name: string; arguments: unknown }
  | { type: "url"; url: string | undefined; status: string | undefined }
  | { type: "code"; language: string | undefined; code: string }
  | { type: "codeResult"; output: string; failed: boolean };

export interface TextDelta {
  type: "text" | "thought";
  text: string;
}

/** What either API's reply is read into. */
export type ReplyEvent = TextDelta | Activity | ({ type: "medium" } & MediaPiece);

/** Sound, video or a document: the file that it was saved as, or only where Google keeps it. */
export interface OtherMedium {
  path?: string;
  uri?: string | undefined;
  mimeType: string;
}

/** The record of one run of `ask`. Fields with nothing to say are left out, but for the first five. */
export interface Answer {
  text: string;
  citations: Source[];
  usage: Usage;
  /** STOP, TOOL_CALLS where calls await their results, or why the reply is not whole. */
  finishReason: string;
  id: string | null;
  model: string;
  api: Api;
  cost?: Cost;
  /** The one that served it, where `--tier` asked for one. */
  tier?: Bill["tier"];
  session?: string;
  /** The reply as a value, once it has passed `--schema`. */
  json?: unknown;
  thoughts?: string;
  calls?: Call[];
  activity?: Activity[];
  images?: SavedImage[];
  media?: OtherMedium[];
}

export type AskEvent =
  | TextDelta
  | Activity
  | ({ type: "image" } & SavedImage)
  | ({ type: "media" } & OtherMedium)
  | ({ type: "toolCall" } & Call)
  | ({ type: "toolResult" } & Omit<Call, "arguments">)
  | ({ type: "done" } & Answer);
