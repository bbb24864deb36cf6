import type { Content, FunctionResponse, LiveServerMessage } from "@google/genai";
import type { Audio } from "../../shared/audio/pcm.ts";
import type { Frame } from "../frames.ts";

/** The SDK's class, less the getters that JSON does not bring. */
export type ServerMessage = Omit<LiveServerMessage, "text" | "data">;

/** Something to send, and what it means for the turn. */
export interface ClientMessage {
  /**
   * - `prompt` asks for a reply, and `part` leads up to a prompt.
   * - `ambient` is what an open microphone or camera takes in. The server decides whether to reply.
   * - `result` answers a tool call.
   * - `recap` and `nudge` bring a resumed session up to date, and serve only the connection they are for.
   */
  kind: "prompt" | "part" | "ambient" | "result" | "recap" | "nudge";
  json: string;
  /** What the user typed, which the server does not transcribe. */
  text?: string;
  /** Ambient audio, to which a reply may come. */
  audible?: boolean;
  /** The tool call that it answers. */
  callId?: string;
}

export interface Line {
  role: "user" | "model";
  text: string;
}

/** The API's guide asks for pieces of a tenth of a second at most. */
export const CHUNK_SECONDS = 0.1;

function realtime(kind: ClientMessage["kind"], realtimeInput: object): ClientMessage {
  return { kind, json: JSON.stringify({ realtimeInput }) };
}

function content(
  kind: ClientMessage["kind"],
  turns: Content[] | undefined,
  turnComplete = true,
): ClientMessage {
  return { kind, json: JSON.stringify({ clientContent: { turns, turnComplete } }) };
}

export const ACTIVITY_START = realtime("part", { activityStart: {} });
export const ACTIVITY_END = realtime("prompt", { activityEnd: {} });
export const AUDIO_END = realtime("ambient", { audioStreamEnd: true });
/** Has the model reply to what it holds already. A resumed session never goes on by itself. */
export const NUDGE = content("nudge", undefined);

export function textMessage(text: string): ClientMessage {
  return { ...realtime("prompt", { text }), text };
}

/** A turn in one piece. Realtime inputs keep no order among themselves, so text could overtake its image. */
export function wholeTurn(frames: Frame[], text: string | undefined): ClientMessage {
  const parts = [...frames.map((inlineData) => ({ inlineData })), ...(text ? [{ text }] : [])];
  return { ...content("prompt", [{ role: "user", parts }]), text };
}

export function audioMessage(kind: "part" | "ambient", { pcm, rate }: Audio): ClientMessage {
  const audio = { mimeType: `audio/pcm;rate=${rate}`, data: pcm.toString("base64") };
  return { ...realtime(kind, { audio }), audible: kind === "ambient" };
}

export function frameMessage(kind: "part" | "ambient", video: Frame): ClientMessage {
  return realtime(kind, { video });
}

export function resultMessage(response: FunctionResponse, callId: string): ClientMessage {
  return {
    kind: "result",
    json: JSON.stringify({ toolResponse: { functionResponses: [response] } }),
    callId,
  };
}

/** Earlier turns as context, which asks for no reply. A history that the setup announced ends with `turnComplete`. */
export function recapMessage(lines: readonly Line[], announced: boolean): ClientMessage {
  return content(
    "recap",
    lines.map(({ role, text }) => ({ role, parts: [{ text }] })),
    announced,
  );
}
