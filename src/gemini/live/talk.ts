import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { blockedError, stoppedError } from "../client/finish-reasons.ts";
import { type Audio, OUTPUT_RATE } from "../shared/audio/pcm.ts";
import type { WavWriter } from "../shared/audio/wav-writer.ts";
import { afterReply } from "../shared/paid-output.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";
import type { TurnComplete } from "./events.ts";
import type { LiveClient } from "./live-client.ts";
import { hasSpeech, type Prompt, promptMessages } from "./prompts.ts";
import { ReplyAudio } from "./reply-audio.ts";

/** Every other reason for ending a turn names a filter. */
const FAILURES = /^(MALFORMED_FUNCTION_CALL|MAX_REGENERATION_REACHED)$/;

function turnError({ reason }: TurnComplete): QuiverError | undefined {
  if (reason === undefined || reason === "NEED_MORE_INPUT") return undefined;
  if (FAILURES.test(reason)) return stoppedError(reason);
  return blockedError(/INPUT|PROMPT/.test(reason) ? "prompt" : "reply", reason);
}

/** What came of a reply that never ended. It stays out of the records, each of which is a whole turn. */
interface PartialReply {
  text: string | undefined;
  out: string | undefined;
}

/** The turns before a failure are paid for, so the error must not invite running them again. */
function afterTurns(error: unknown, done: number, partial: PartialReply | undefined): unknown {
  if (!(error instanceof QuiverError)) return error;
  if (done === 0) return partial ? afterReply(error.with({ fields: { ...error.fields, partial } })) : error;
  const keepsExit = error.exit === Exit.blocked || error.exit === Exit.interrupted;
  return afterReply(
    error,
    `Send only the turns from number ${done + 1} on; --session keeps the earlier ones.`,
  ).with({
    exit: keepsExit ? error.exit : Exit.partial,
    fields: { ...error.fields, done, partial },
  });
}

function joined(speech: Audio[], bytes?: number): Audio {
  return {
    pcm: Buffer.concat(
      speech.map(({ pcm }) => pcm),
      bytes,
    ),
    rate: speech[0]?.rate ?? OUTPUT_RATE,
  };
}

/** Sends each turn once the last is answered. A reply is held until whole, so that a drop doubles none of it. */
export async function* talk(runtime: Runtime, client: LiveClient, turns: Prompt[], out?: WavWriter) {
  const wav = out && new ReplyAudio(runtime, out);
  const marked = hasSpeech(turns);
  let done = 0;
  let speech: Audio[] = [];
  let said = "";
  let toolRecords: object[] = [];
  const calls = new Map<string, unknown>();
  const sendNext = () => {
    const turn = turns[done];
    if (!turn) client.end();
    else for (const message of promptMessages(turn, marked)) client.send(message);
  };

  try {
    sendNext();
    for await (const event of client.events()) {
      if (event.type === "audio" && wav) speech.push(event);
      else if (event.type === "transcript" && event.role === "model") said += event.text;
      else if (event.type === "restart") [speech, said] = [wav ? [joined(speech, event.keepBytes)] : [], ""];
      else if (event.type === "reconnecting") runtime.notice(`Reconnecting: ${event.reason}`);
      else if (event.type === "toolCall") calls.set(event.id, event.arguments);
      else if (event.type === "toolResult" || event.type === "toolCancelled") {
        const outcome =
          event.type === "toolResult" ? { output: event.output, error: event.error } : { cancelled: true };
        const record = { turn: done + 1, role: "tool", name: event.name, arguments: calls.get(event.id) };
        toolRecords.push({ ...record, ...outcome });
      } else if (event.type === "turnComplete") {
        const { type, turn, user, ...reply } = event;
        if (speech.length > 0) wav?.append(joined(speech));
        yield* [{ turn, role: "user", text: user }, ...toolRecords, { turn, role: "model", ...reply }];
        [speech, toolRecords, said] = [[], [], ""];
        const error = turnError(event);
        if (error) throw error;
        done++;
        sendNext();
      }
    }
  } catch (error) {
    // A tool that ran has had its effect, whatever became of the turn.
    yield* toolRecords;
    const hasSound = speech.some(({ pcm }) => pcm.length > 0);
    const sound = hasSound ? await wav?.saveApart(speech, "partial").catch(() => undefined) : undefined;
    if (wav && !wav.isEmpty) yield* wav.finish();
    throw afterTurns(error, done, unlessEmpty({ text: said || undefined, out: sound }));
  }
  if (wav) yield* wav.finish();
}
