import type { Cost } from "../client/pricing/cost.ts";
import type { Usage } from "../client/usage.ts";
import type { Audio } from "../shared/audio/pcm.ts";

export interface TurnComplete {
  type: "turnComplete";
  turn: number;
  /** The whole of what each side said, with nothing from before a `restart`. */
  user: string;
  text: string;
  interrupted?: boolean;
  /** Google's name for why the turn ended, where it gave one. */
  reason?: string;
  model: string;
  usage?: Usage;
  cost?: Cost;
}

export type ToolEvent =
  | { type: "toolCall"; id: string; name: string; arguments: unknown; external?: boolean }
  | { type: "toolResult"; id: string; name: string; output?: unknown; error?: unknown }
  | { type: "toolCancelled"; id: string; name: string };

export type LiveEvent =
  | { type: "ready"; model: string; resumed: boolean }
  | { type: "transcript"; role: "user" | "model"; text: string }
  | ({ type: "audio" } & Audio)
  | ToolEvent
  | { type: "interrupted" }
  /** A drop cut the reply short and it will be given again. Only its first `keepBytes` of audio stand. */
  | { type: "restart"; keepBytes: number }
  | { type: "reconnecting"; reason: string }
  | { type: "rejected"; line: number; message: string; hint: string }
  | TurnComplete;
