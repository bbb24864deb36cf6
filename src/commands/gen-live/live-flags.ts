import { usageError } from "../../base/error.ts";
import { type InputOf, option, optionWithDefault, toggle } from "../../cli/parameter.ts";
import { duration, integer, text } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { chooseModel } from "../../gemini/client/models.ts";
import { LiveClient } from "../../gemini/live/live-client.ts";
import { liveSessions } from "../../gemini/live/protocol/history.ts";
import type { Runtime } from "../../state/runtime.ts";
import { modelFlags, sessionName } from "../shared/gemini-flags.ts";
import { generationFlags, generationFrom, promptText } from "../shared/generation-flags.ts";
import { extraBodyFlag } from "../shared/request-flags.ts";
import { openToolbox, toolFlags } from "../shared/tool-flags.ts";

/** Vertex AI has no Live models in `global`. */
const LIVE_LOCATION = "us-central1";

export const liveFlags = {
  session: option("NAME", "Go on from the last run with this name, and keep this one", sessionName),
  system: option("TEXT", "The system instruction; or @file", promptText),
  voice: option("NAME", "The voice, such as Puck, Kore, Charon, Aoede or Zephyr", text),
  language: option("CODE", "The language to speak, such as de-DE, for models that take one", text),
  textOnly: toggle("Ask for text in place of speech; native-audio models refuse this"),
  ...generationFlags,
  compress: toggle("Let the server drop the oldest context, so that a session can pass 15 minutes"),
  compressAt: option("TOKENS", "Compress once the context is this large", integer(1)),
  compressTo: option("TOKENS", "How much context a compression keeps", integer(1)),
  linger: optionWithDefault("DURATION", "How long to wait for a reply that may not come", duration, "5s"),
  ...toolFlags,
  extraBody: extraBodyFlag,
  ...modelFlags("live"),
  location: option("LOCATION", `The Vertex AI location (default ${LIVE_LOCATION})`, text),
};

interface LiveMode {
  /** See `LiveSettings`. */
  markedTurns?: boolean;
  /** Whether the caller can answer the tools that have no command. */
  answersTools?: boolean;
}

/** A session supplies the model, voice and system instruction that the flags leave out. */
export async function openLiveClient(
  runtime: Runtime,
  flags: InputOf<typeof liveFlags>,
  { markedTurns, answersTools }: LiveMode,
): Promise<LiveClient> {
  const { language, textOnly, compress, compressAt, compressTo } = flags;
  if (compressTo && compressAt && compressTo >= compressAt) {
    throw usageError("--compress-to is not less than --compress-at", "Keep about half, or leave it out.");
  }
  const toolbox = await openToolbox(runtime, flags);
  toolbox?.assertRunnable();
  const unanswerable = !answersTools && toolbox?.declarations.find(({ name }) => toolbox.lacksCommand(name));
  if (unanswerable) {
    const hint = "Give it a command, or answer its calls yourself in JSON Lines with: gen-live stream -";
    throw usageError(`tool ${unanswerable.name} has no command`, hint);
  }
  const gemini = await Gemini.open(runtime, { ...flags, insteadOfGlobal: LIVE_LOCATION });
  const session = flags.session ? await liveSessions(runtime).hold(flags.session, flags) : undefined;
  const saved = session?.data;
  return new LiveClient(runtime, gemini, {
    model: chooseModel(runtime.settings, "live", flags.model ?? saved?.model),
    settings: {
      ...generationFrom(flags),
      ...{ language, textOnly, compress, compressAt, compressTo },
      voice: flags.voice ?? saved?.voice,
      system: flags.system ?? saved?.system,
      tools: toolbox?.declarations,
      markedTurns,
      extraBody: flags.extraBody,
    },
    toolbox,
    session,
    lingerMs: flags.linger,
  });
}
