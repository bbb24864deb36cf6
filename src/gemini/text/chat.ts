import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { assertWritable, type Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { chooseModel } from "../client/models.ts";
import type { HeldSession } from "../shared/sessions.ts";
import type { ApiAdapter, History } from "./adapters/api-adapter.ts";
import { GenerateAdapter } from "./adapters/generate-adapter.ts";
import { InteractionsAdapter } from "./adapters/interactions-adapter.ts";
import { cacheModel } from "./caches.ts";
import { type Api, flagNeedingGenerate, type RequestSettings } from "./request.ts";
import { type TextSession, textSessions } from "./session.ts";

export interface ChatOptions {
  session?: string | undefined;
  api?: Api | undefined;
  model?: string | undefined;
  store: boolean;
  fromTranscript: boolean;
  maxWait?: number | undefined;
  noWait?: boolean;
  /** This run finishes an earlier turn, and so keeps all of that turn's settings. */
  resumes: boolean;
  settings: RequestSettings;
}

function adapterFor(history: History): ApiAdapter {
  return history.api === "generate" ? new GenerateAdapter(history) : new InteractionsAdapter(history);
}

function mergeSettings(saved: TextSession | undefined, options: ChatOptions) {
  const { settings, resumes, fromTranscript } = options;
  const lasting = {
    system: saved?.settings.system,
    cache: fromTranscript ? undefined : saved?.settings.cache,
  };
  const kept = resumes ? saved?.settings : lasting;
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  const merged: RequestSettings = { ...kept, ...Object.fromEntries(given) };
  const { cache, system, search, urlContext, code, toolMode } = merged;
  if (cache && (system !== undefined || search || urlContext || code || toolMode)) {
    throw usageError(
      "a request with a cache cannot add --system, --search, --url-context, --code or --tool-mode",
      "Give the instruction and the tools to: gen-text cache create",
    );
  }
  return merged;
}

function newHistory(runtime: Runtime, options: ChatOptions, settings: RequestSettings): History {
  const needing = flagNeedingGenerate(settings);
  if (needing && (options.api === "interactions" || options.store)) {
    const other = options.store ? "--store" : "--api interactions";
    throw usageError(`${needing} needs --api generate, which rules out ${other}`, "Drop one of the two.");
  }
  if (options.api === "generate" && options.store) {
    throw usageError(
      "--api generate has no --store",
      "Drop one of the two. --session keeps a local history.",
    );
  }
  // The Interactions API has a field for safety settings, but only generateContent is known to apply them.
  const prefersGenerate = needing !== undefined || (settings.safety !== undefined && !options.store);
  if ((options.api ?? (prefersGenerate ? "generate" : "interactions")) === "generate") {
    return { api: "generate", contents: [] };
  }
  const chains = options.session !== undefined && !runtime.settings.isOn("QUIVER_READ_ONLY");
  return { api: "interactions", store: options.store || chains, ids: [], steps: [] };
}

function savedHistory({ history }: TextSession, options: ChatOptions, settings: RequestSettings) {
  const needs: Record<Api, string | false | undefined> = {
    interactions: options.api === "generate" ? "--api generate" : flagNeedingGenerate(settings),
    generate: options.api === "interactions" ? "--api interactions" : options.store && "--store",
  };
  if (!needs[history.api]) return options.store ? { ...history, store: true } : history;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "SESSION_API",
    message: `session ${options.session} is on the ${history.api} API, and ${needs[history.api]} needs the other`,
    hint: "Drop that flag, use a new session, or add --from-transcript to carry over the text of its turns.",
  });
}

function adapterFromTranscript(runtime: Runtime, { transcript }: TextSession, history: History): ApiAdapter {
  const adapter = adapterFor(history);
  for (const { prompt, answer } of transcript.filter((turn) => turn.prompt && turn.answer)) {
    adapter.say([{ text: prompt }]);
    adapter.recall(answer);
  }
  runtime.notice(
    "The session starts again from the text of its turns, without their files, cache or tool results.",
  );
  return adapter;
}

/** A conversation's state during one run, and the session that keeps it, if there is one. */
export class Chat {
  readonly state: TextSession;
  readonly adapter: ApiAdapter;
  private readonly runtime: Runtime;
  private session: { name: string; held: HeldSession<TextSession> } | undefined;

  /** Takes the session's lock, which is held until `close`. */
  static async open(runtime: Runtime, gemini: Gemini, options: ChatOptions): Promise<Chat> {
    const { session: name } = options;
    const session =
      name === undefined ? undefined : { name, held: await textSessions(runtime).hold(name, options) };
    const saved = session?.held.data;
    if (session && !saved && (options.resumes || options.fromTranscript))
      throw textSessions(runtime).missing(session.name);

    const settings = mergeSettings(saved, options);
    const goesOn = saved && !options.fromTranscript;
    const history = goesOn ? savedHistory(saved, options, settings) : newHistory(runtime, options, settings);
    if (history.api === "interactions" && history.store) assertWritable(runtime, "storing the conversation");
    const adapter = saved && !goesOn ? adapterFromTranscript(runtime, saved, history) : adapterFor(history);

    // A cache serves only the model that it was made for.
    const { cache } = options.settings;
    const cached = cache && !options.model && !runtime.dryRun ? await cacheModel(gemini, cache) : undefined;
    const model = chooseModel(runtime.settings, "text", options.model ?? cached ?? saved?.model);
    const unfinished = goesOn ? saved : { calls: [], awaitsModel: false };
    const state = { ...unfinished, model, settings, history, transcript: saved?.transcript ?? [] };
    return new Chat(runtime, state, adapter, session);
  }

  private constructor(runtime: Runtime, state: TextSession, adapter: ApiAdapter, session: Chat["session"]) {
    this.runtime = runtime;
    this.state = state;
    this.adapter = adapter;
    this.session = session;
  }

  get name(): string | undefined {
    return this.session?.name;
  }

  save(): void {
    this.session?.held.save(this.state);
  }

  /** Keeps an unfinished turn for a later run, in a session of its own if it has none. Returns the name. */
  async suspend(): Promise<string> {
    if (!this.session) {
      const name = `calls-${crypto.randomUUID().slice(0, 8)}`;
      this.session = { name, held: await textSessions(this.runtime).hold(name) };
      this.state.temporary = true;
    }
    this.save();
    return this.session.name;
  }

  /** The model has answered, so a session that was made only to hold calls has done its work. */
  finish(): void {
    if (!this.state.temporary) return;
    this.session?.held.delete();
    this.close();
    this.session = undefined;
  }

  close(): void {
    this.session?.held.release();
  }
}
