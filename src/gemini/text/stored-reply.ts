import { QuiverError } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { backendWords } from "../client/backend.ts";
import type { GeminiOptions } from "../client/gemini.ts";
import { usageOf } from "../client/usage.ts";
import { type Interaction, isCutShort } from "../shared/interactions/interaction.ts";
import { afterReply } from "../shared/paid-output.ts";
import { newReply } from "./adapters/api-adapter.ts";
import { InteractionsAdapter } from "./adapters/interactions-adapter.ts";
import { AnswerBuilder } from "./answer-builder.ts";
import type { AskEvent } from "./events.ts";
import { ReplyMedia } from "./reply-media.ts";

function goOnHint({ id, continuation_token: token, usage }: Interaction, options: GeminiOptions): string {
  const used = (usage?.total_output_tokens ?? 0) + (usage?.total_thought_tokens ?? 0);
  const words = token
    ? used > 0
      ? ["--max-tokens", String(2 * used)]
      : []
    : ["Go on from where you stopped."];
  const command = shellCommand(["gen-text", "ask", ...words, `--previous=${id}`, ...backendWords(options)]);
  return `To go on from there: ${command}`;
}

/** The events of an interaction that has ended, as `ask` would have given them. */
export async function* storedReply(
  runtime: Runtime,
  interaction: Interaction,
  options: GeminiOptions,
): AsyncGenerator<AskEvent> {
  const adapter = new InteractionsAdapter({ api: "interactions", store: true, ids: [], steps: [] });
  const [answer, media, reply] = [new AnswerBuilder(), new ReplyMedia(runtime, true), newReply()];
  let failure: QuiverError | undefined;
  try {
    for await (const event of adapter.take(interaction, reply)) yield* answer.show(event, media);
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    failure = error;
  }
  failure ??= reply.stop;
  yield* answer.enterMedia(media.save());
  answer.endSegment(reply, usageOf(interaction));
  answer.calls.push(...reply.calls);
  const whole = reply.calls.length > 0 ? "TOOL_CALLS" : "STOP";
  const finishReason = failure ? String(failure.fields?.reason ?? failure.code) : whole;
  const model = interaction.model ?? interaction.agent ?? "unknown";
  yield { type: "done", ...answer.build({ finishReason, model, api: "interactions" }) };
  if (failure && isCutShort(interaction)) throw afterReply(failure, goOnHint(interaction, options));
  if (failure) throw answer.hasOutput ? afterReply(failure) : failure;
  if (media.failure) throw media.failure;
}
