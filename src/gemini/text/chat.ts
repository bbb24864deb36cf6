import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { assertWritable, type Runtime } from "../../state/runtime.ts";
import { type Backend, lacksInteractions } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { chooseModel } from "../client/models.ts";
import type { HeldSession } from "../shared/sessions.ts";
import type { ApiAdapter, History } from "./adapters/api-adapter.ts";
import { GenerateAdapter } from "./adapters/generate-adapter.ts";
import { InteractionsAdapter } from "./adapters/interactions-adapter.ts";
import { cacheModel } from "./caches.ts";
import { type Api, flagNeedingGenerate, hasServerTools, type RequestSettings } from "./request.ts";
import { type TextSession, textSessions } from "./session.ts";

export interface ChatOptions {
  session?: string | undefined;
  api?: Api | undefined;
  model?: string | undefined;
  store: boolean;
  /** A stored interaction to go on from. */
  previous?: string | undefined;
  background?: boolean;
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
  const { cache, system, toolMode } = merged;
  if (cache && (system !== undefined || hasServerTools(merged) || toolMode)) {
    throw usageError(
      "a request with a cache cannot add --system, --tool-mode or any of Google's tools, such as --search",
      "Give the instruction and the tools to: gen-text cache create",
    );
  }
  return merged;
}

function checkTools({ kind }: Backend, { fileSearch, search, urlContext }: RequestSettings): void {
  if (fileSearch && (search || urlContext)) {
    throw usageError(
      "Google mixes --file-search with neither --search nor --url-context",
      "Ask two questions, one with each.",
    );
  }
  if (fileSearch && kind === "vertex") {
    throw usageError(
      "File Search stores are not on Vertex AI",
      "Use --backend gemini, or give the files with --file.",
    );
  }
}

/** The flag, if any, that needs Google to store the interaction. */
function flagNeedingStore({ previous, background, store }: ChatOptions): string | undefined {
  if (previous !== undefined) return "--previous";
  if (background) return "--background";
  return store ? "--store" : undefined;
}

/** Vertex AI has the Interactions API in a few locations, and there only for Gemini 3 and later. */
function offersInteractions(backend: Backend, model: string): boolean {
  if (backend.kind === "gemini") return true;
  return !lacksInteractions(backend) && !/^gemini-[12]\b|\//.test(model);
}

function newHistory(
  runtime: Runtime,
  options: ChatOptions,
  settings: RequestSettings,
  offered: boolean,
): History {
  const needing = flagNeedingGenerate(settings);
  const storing = flagNeedingStore(options);
  if (needing && (options.api === "interactions" || storing)) {
    const other = storing ?? "--api interactions";
    throw usageError(`${needing} needs --api generate, which rules out ${other}`, "Drop one of the two.");
  }
  if (options.api === "generate" && storing) {
    throw usageError(
      `--api generate has no ${storing}`,
      "Drop one of the two. --session keeps a local history.",
    );
  }
  // The Interactions API has a field for safety settings, but only generateContent is known to apply them.
  const prefersGenerate = needing !== undefined || (!storing && (settings.safety !== undefined || !offered));
  if ((options.api ?? (prefersGenerate ? "generate" : "interactions")) === "generate") {
    return { api: "generate", contents: [] };
  }
  const chains = options.session !== undefined && !runtime.settings.isOn("QUIVER_READ_ONLY");
  return {
    api: "interactions",
    store: storing !== undefined || chains,
    ids: [],
    steps: [],
    parent: options.previous,
  };
}

function savedHistory({ history }: TextSession, options: ChatOptions, settings: RequestSettings) {
  const storing = flagNeedingStore(options);
  const needs: Record<Api, string | undefined> = {
    interactions: options.api === "generate" ? "--api generate" : flagNeedingGenerate(settings),
    generate: options.api === "interactions" ? "--api interactions" : storing,
  };
  if (!needs[history.api]) return storing ? { ...history, store: true } : history;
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
    if (session && !saved && options.previous === undefined && (options.resumes || options.fromTranscript))
      throw textSessions(runtime).missing(session.name);

    if (saved && options.previous !== undefined) {
      throw usageError(
        `--previous starts a conversation, and session ${name} has begun`,
        "Drop one of the two, or use a new session.",
      );
    }

    const settings = mergeSettings(saved, options);
    checkTools(gemini.backend, settings);
    if (settings.mcp) assertWritable(runtime, "a tool of an MCP server");
    // A cache serves only the model that it was made for.
    const { cache } = options.settings;
    const cached = cache && !options.model && !runtime.dryRun ? await cacheModel(gemini, cache) : undefined;
    const model = chooseModel(runtime.settings, "text", options.model ?? cached ?? saved?.model);

    const goesOn = saved && !options.fromTranscript;
    const history = goesOn
      ? savedHistory(saved, options, settings)
      : newHistory(runtime, options, settings, offersInteractions(gemini.backend, model));
    if (history.api === "interactions" && history.store) assertWritable(runtime, "storing the conversation");
    const adapter = saved && !goesOn ? adapterFromTranscript(runtime, saved, history) : adapterFor(history);
    const unfinished = goesOn ? saved : { calls: [], awaitsModel: false };
    const state: TextSession = {
      ...unfinished,
      model,
      settings,
      history,
      transcript: saved?.transcript ?? [],
    };
    if (options.previous !== undefined) {
      const { takeUpPrevious } = await import("./previous.ts");
      await takeUpPrevious(runtime, gemini, state, options);
    }
    if (!options.resumes) state.partial = undefined;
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
      const name = `${this.state.partial ? "reply" : "calls"}-${crypto.randomUUID().slice(0, 8)}`;
      this.session = { name, held: await textSessions(this.runtime).hold(name) };
      this.state.temporary = true;
    }
    this.save();
    return this.session.name;
  }

  /** The model has answered, so a session that was made only to hold its turn has done its work. */
  finish(): void {
    if (!this.state.temporary) return;
    this.session?.held.delete();
    this.close();
    this.session = undefined;
  }

  /** Where the last stored interaction was cut short, puts its steps in its place. Returns whether it was. */
  async stepBack(gemini: Gemini): Promise<boolean> {
    const { history } = this.state;
    if (history.api !== "interactions" || history.cut || history.ids.length === 0) return false;
    return (await import("./previous.ts")).stepBack(gemini, history);
  }

  close(): void {
    this.session?.held.release();
  }
}
