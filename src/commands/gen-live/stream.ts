import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { streamChunks } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { option, optionalArgument, optionWithDefault, toggle } from "../../cli/parameter.ts";
import { integer, text } from "../../cli/values.ts";
import type { LiveEvent } from "../../gemini/live/events.ts";
import { stream } from "../../gemini/live/stream.ts";
import { HIGHEST_RATE, INPUT_RATE, LOWEST_RATE } from "../../gemini/shared/audio/pcm.ts";
import { afterReply } from "../../gemini/shared/paid-output.ts";
import { liveFlags, openLiveClient } from "./live-flags.ts";

/** With stdout given over to sound, what a person would want to read goes to stderr. */
function* captions(event: LiveEvent): Generator<string> {
  if (event.type === "ready") yield `Connected to ${event.model}.`;
  else if (event.type === "reconnecting") yield `Reconnecting: ${event.reason}`;
  else if (event.type === "toolCall") yield `tool: ${event.name} ${JSON.stringify(event.arguments)}`;
  else if (event.type === "turnComplete") {
    if (event.user) yield `user: ${event.user}`;
    yield `model: ${event.text}${event.reason ? ` [${event.reason}]` : ""}`;
  }
}

/** Only a partial result keeps its `--out` file, and what the model has said cannot be asked for again. */
async function* keepingFile(events: AsyncIterable<LiveEvent>, out: string): AsyncGenerator<LiveEvent> {
  let spoken = false;
  try {
    for await (const event of events) {
      spoken ||= event.type === "transcript" || event.type === "audio" || event.type === "toolCall";
      yield event;
    }
  } catch (error) {
    if (!spoken || !(error instanceof QuiverError)) throw error;
    throw afterReply(error, `${out} holds the conversation so far.`).with({ exit: Exit.partial });
  }
}

export default command({
  summary: "Hold a full-duplex conversation over pipes",
  details:
    'Reads JSON Lines: {"type":"text","text"}, {"type":"audio","data"|"file"}, {"type":"audioEnd"}, ' +
    '{"type":"image","data"|"file"}, {"type":"toolResult","id","output"|"error"} and {"type":"end"}. Prints ' +
    "events of the types ready, transcript, audio, toolCall, toolResult, toolCancelled, interrupted, " +
    "turnComplete, reconnecting, restart and rejected. It exits once the input has ended and every reply is in.",
  effect: "paid",
  duplex: true,
  input: {
    source: optionalArgument("INPUT", "- for standard input, or a file or named pipe", text),
    encoding: option("NAME", "The encoding of JSON Lines that are not UTF-8 or UTF-16", text),
    raw: toggle("Read and write bare 16-bit mono PCM (24 kHz out); transcripts go to stderr"),
    rate: optionWithDefault(
      "HZ",
      "The rate of the PCM read",
      integer(LOWEST_RATE, HIGHEST_RATE),
      `${INPUT_RATE}`,
    ),
    pace: toggle("Write audio no faster than it plays, so that an interruption silences a player at once"),
    noAudio: toggle("Leave out the audio events"),
    ...liveFlags,
  },
  examples: [
    "stream turns.jsonl --no-audio",
    "stream - --tools tools.json",
    "stream - --raw --pace --compress",
  ],
  async *run({ source, encoding, raw, rate, pace, noAudio, ...flags }, context) {
    if (source === undefined) {
      throw usageError("INPUT is missing", "Give a file, or - to read standard input: gen-live stream -");
    }
    if (raw && (noAudio || flags.textOnly)) {
      const other = noAudio ? "--no-audio" : "--text-only";
      throw usageError(`${other} leaves nothing for --raw to write`, "Drop one of the two flags.");
    }
    const bytes = streamChunks(source);
    const client = await openLiveClient(context, flags, { answersTools: !raw });
    const events = stream(context, client, bytes, { raw, rate, encoding, paced: pace });
    for await (const event of context.out === undefined ? events : keepingFile(events, context.out)) {
      if (event.type === "audio") {
        if (raw) yield event.pcm;
        else if (!noAudio) yield { type: "audio", rate: event.rate, data: event.pcm.toString("base64") };
      } else if (raw) for (const caption of captions(event)) context.notice(caption);
      else yield event;
    }
  },
});
