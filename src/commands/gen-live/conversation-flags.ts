import { usageError } from "../../base/error.ts";
import { type InputOf, option, optionWithDefault, repeatedOption, toggle } from "../../cli/parameter.ts";
import { decimal, duration, integer, oneOf, parsed, text, textInput } from "../../cli/values.ts";
import { Gemini } from "../../gemini/gemini.ts";
import { Conversation } from "../../gemini/live/conversation.ts";
import { liveSessions } from "../../gemini/live/history.ts";
import { chooseModel } from "../../gemini/models.ts";
import type { Runtime } from "../../state/runtime.ts";
import { modelFlags, sessionName } from "../gemini-flags.ts";
import { openToolbox, toolFlags } from "../tool-flags.ts";

const CATEGORIES = ["harassment", "hate-speech", "sexually-explicit", "dangerous-content"];
const THRESHOLDS = ["off", "block-none", "block-only-high", "block-medium-and-above", "block-low-and-above"];

const constant = (word: string) => word.toUpperCase().replaceAll("-", "_");

/** `THRESHOLD` for every category, or `CATEGORY=THRESHOLD`. */
const safetySettings = parsed((typed) => {
  const [, category, level = ""] = typed.match(/^(?:(?:harm.category.)?(.*)=)?(.*)$/is) ?? [];
  const threshold = constant(oneOf(...THRESHOLDS).parse(level));
  const categories = category === undefined ? CATEGORIES : [oneOf(...CATEGORIES).parse(category)];
  return categories.map((name) => ({ category: `HARM_CATEGORY_${constant(name)}`, threshold }));
});

export const conversationFlags = {
  session: option("NAME", "Go on from the last run with this name, and keep this one", sessionName),
  system: option("TEXT", "The system instruction; or @file", textInput),
  voice: option("NAME", "The voice, such as Puck, Kore, Charon, Aoede or Zephyr", text),
  language: option("CODE", "The language to speak, such as de-DE, for models that take one", text),
  textOnly: toggle("Ask for text in place of speech; native-audio models refuse this"),
  temperature: option("N", "Randomness, from 0 to 2", decimal(0, 2)),
  topP: option("N", "Sample from this share of the probability", decimal(0, 1)),
  topK: option("N", "Sample from this many tokens", integer(1)),
  maxTokens: option("N", "The longest reply", integer(1)),
  seed: option("N", "The sampling seed", integer(0, 2 ** 31 - 1)),
  thinking: option(
    "LEVEL",
    "How much to think, for models that do",
    oneOf("minimal", "low", "medium", "high"),
  ),
  safety: repeatedOption(
    "[CATEGORY=]THRESHOLD",
    "Such as block-only-high, or hate-speech=off",
    safetySettings,
  ),
  compress: toggle("Let the server drop the oldest context, so that a session can pass 15 minutes"),
  compressAt: option("TOKENS", "Compress once the context is this large", integer(1)),
  compressTo: option("TOKENS", "How much context a compression keeps", integer(1)),
  linger: optionWithDefault("DURATION", "How long to wait for a reply that may not come", duration, "5s"),
  ...toolFlags,
  ...modelFlags("live"),
};

interface Manner {
  /** See `LiveSettings`. */
  markedTurns?: boolean;
  /** Whether the caller can answer the tools that have no command. */
  answersTools?: boolean;
}

/** A session supplies the model, voice and system instruction that the flags leave out. */
export async function openConversation(
  runtime: Runtime,
  flags: InputOf<typeof conversationFlags>,
  { markedTurns, answersTools }: Manner,
): Promise<Conversation> {
  if (flags.compressTo && flags.compressAt && flags.compressTo >= flags.compressAt) {
    throw usageError("--compress-to is not less than --compress-at", "Keep about half, or leave it out.");
  }
  const toolbox = await openToolbox(runtime, flags);
  toolbox?.assertRunnable();
  const unanswerable = !answersTools && toolbox?.declarations.find(({ name }) => toolbox.lacksCommand(name));
  if (unanswerable) {
    const hint = "Give it a command, or answer its calls yourself in JSON Lines with: gen-live stream -";
    throw usageError(`tool ${unanswerable.name} has no command`, hint);
  }
  const gemini = await Gemini.open(runtime, flags);
  const session = flags.session ? await liveSessions(runtime).hold(flags.session, flags) : undefined;
  const saved = session?.data;
  return new Conversation(runtime, gemini, {
    model: chooseModel(runtime.settings, "live", flags.model ?? saved?.model),
    settings: {
      ...flags,
      voice: flags.voice ?? saved?.voice,
      system: flags.system ?? saved?.system,
      // The API refuses a category named twice, so the later flag wins.
      safety: [...new Map(flags.safety.flat().map((setting) => [setting.category, setting])).values()],
      tools: toolbox?.declarations,
      markedTurns,
    },
    toolbox,
    session,
    lingerMs: flags.linger,
  });
}
