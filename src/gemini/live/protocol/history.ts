import * as z from "zod/mini";
import type { Runtime } from "../../../state/runtime.ts";
import { Sessions } from "../../shared/sessions.ts";
import type { Line } from "./messages.ts";

const savedSession = z.object({
  /** The model and account that the handle belongs to. */
  model: z.optional(z.string()),
  account: z.optional(z.string()),
  handle: z.optional(z.string()),
  lines: z.array(z.object({ role: z.enum(["user", "model"]), text: z.string() })),
  /** How many of the last lines came after the handle. */
  unsaved: z.int().check(z.nonnegative()),
  voice: z.optional(z.string()),
  system: z.optional(z.string()),
});

export type SavedSession = z.infer<typeof savedSession>;

export function liveSessions(runtime: Runtime): Sessions<SavedSession> {
  return new Sessions(runtime, { kind: "live", version: 1, schema: savedSession });
}

/** About 25,000 tokens. The oldest lines go first. */
const KEPT_CHARACTERS = 100_000;

/** What has been said: the server's handle for it, and the words, for whatever no handle holds. */
export class LiveHistory {
  readonly state: SavedSession;

  constructor(state: SavedSession) {
    this.state = state;
  }

  handleFor(model: string, account: string): string | undefined {
    return this.state.model === model && this.state.account === account ? this.state.handle : undefined;
  }

  /** Notes a new connection, and returns the lines that it must be told. */
  connected(model: string, account: string, resumed: boolean): Line[] {
    const { lines } = this.state;
    if (!resumed) Object.assign(this.state, { model, account, handle: undefined, unsaved: lines.length });
    return lines.slice(Math.max(0, lines.length - this.state.unsaved));
  }

  handleArrived(handle: string, holdsAllLines: boolean): void {
    this.state.handle = handle;
    if (holdsAllLines) this.state.unsaved = 0;
  }

  /** Adds a complete turn, of which the handle holds the first `saved` lines. */
  add(turn: Line[], saved = 0): void {
    const { lines } = this.state;
    lines.push(...turn.filter(({ text }) => text));
    let characters = lines.reduce((sum, { text }) => sum + text.length, 0);
    while (characters > KEPT_CHARACTERS && lines.length > turn.length) {
      characters -= lines.shift()?.text.length ?? 0;
    }
    const added = turn.slice(saved).filter(({ text }) => text).length;
    this.state.unsaved = Math.min(lines.length, this.state.unsaved + added);
  }
}
