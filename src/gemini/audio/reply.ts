import type { Interactions } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import { type Transport, unreadableReply } from "../client/transport.ts";
import { endingError, type Interaction } from "../shared/interactions/interaction.ts";
import { outputContent } from "../shared/interactions/steps.ts";

export type AudioRequest = Interactions.CreateModelInteractionParamsNonStreaming;

export interface Reply {
  content: Interactions.Content[];
  /** Why it is not whole. What did come is paid for. */
  failure: QuiverError | undefined;
}

/** One unstreamed interaction. It throws only where nothing came, so that no retry replaces paid output. */
export async function interact(transport: Transport, body: AudioRequest): Promise<Reply> {
  const interaction = await transport.json<Interaction>({ path: "interactions", body });
  if (!interaction?.status) throw unreadableReply("the interaction has no status");
  const reply = { content: outputContent(interaction.steps), failure: endingError(interaction) };
  if (reply.failure?.code === "MAX_TOKENS")
    reply.failure = reply.failure.with({ hint: "Give less at a time, or try another --model." });
  if (reply.failure && reply.content.length === 0) throw reply.failure;
  return reply;
}

export function textsIn({ content }: Reply): string[] {
  return content.flatMap((block) => (block.type === "text" && block.text ? block.text : []));
}

export function soundsIn({ content }: Reply): Interactions.AudioContent[] {
  return content.flatMap((block) => (block.type === "audio" && block.data ? block : []));
}

export function noAudioError(reply: Reply): QuiverError {
  const said = textsIn(reply).join(" ");
  return (
    reply.failure ??
    new QuiverError({
      exit: Exit.failed,
      code: "NO_AUDIO",
      message: `the model sent no audio${said && `, and said: ${said}`}`,
      hint: "Reword the text, and check that --model makes audio.",
    })
  );
}
