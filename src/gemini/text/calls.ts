import { Exit, QuiverError, usageError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Toolbox } from "../shared/tools/toolbox.ts";
import { type AskEvent, type Call, isAnswered } from "./events.ts";

/** The caller's answer to one call. `id` may be the tool's name, where only one call has it. */
export type GivenResult = Pick<Call, "id" | "output" | "error">;

export interface CallPolicy {
  /** Undefined where no call is to be run. */
  toolbox: Toolbox | undefined;
  maxCalls: number;
  parallel: boolean;
}

function listed(calls: Call[]): string {
  return calls.map(({ id, name }) => `${id} (${name})`).join(", ");
}

export function resultEvent({ arguments: _, ...result }: Call): AskEvent {
  return { type: "toolResult", ...result };
}

/** Enters the caller's results in `calls`, and returns the calls that they answer. */
export function enterResults(calls: Call[], results: readonly GivenResult[]): Call[] {
  return results.map(({ id, ...result }) => {
    const waiting = calls.filter((call) => !isAnswered(call));
    const named = waiting.filter(({ name }) => name === id);
    const call = waiting.find((each) => each.id === id) ?? (named.length === 1 ? named[0] : undefined);
    if (call) return Object.assign(call, result);
    throw usageError(
      `--tool-result: no one call ${JSON.stringify(id)} is waiting for a result`,
      waiting.length > 0
        ? `These are: ${listed(waiting)}.`
        : "Every call has its result, so run it without --tool-result.",
    );
  });
}

/** Runs the model's calls within one run's allowance. */
export class CallRunner {
  /** How many have been started. */
  private used = 0;
  private readonly runtime: Runtime;
  private readonly policy: CallPolicy;

  constructor(runtime: Runtime, policy: CallPolicy) {
    this.runtime = runtime;
    this.policy = policy;
  }

  /** Refuses to go on where some waiting call has no result and cannot be run. */
  assertAnswerable(calls: Call[]): void {
    const stuck = calls.filter((call) => !isAnswered(call) && !this.canRun(call));
    if (stuck.length === 0) return;
    throw usageError(
      `no result was given for ${listed(stuck)}`,
      "Give each a --tool-result ID=TEXT, or give --tools FILE to have them run.",
    );
  }

  /** Runs those calls that it can, and enters each result. `onResult` is called before its event. */
  async *run(calls: Call[], onResult: () => void): AsyncGenerator<AskEvent> {
    const { toolbox, maxCalls, parallel } = this.policy;
    const due = calls.filter((call) => !isAnswered(call) && this.canRun(call));
    if (!toolbox || due.length === 0) return;
    if (this.used + due.length > maxCalls) {
      throw new QuiverError({
        exit: Exit.refused,
        code: "MAX_CALLS",
        message: `the model asks for ${due.length} more after ${this.used} tool calls, and --max-calls is ${maxCalls}`,
        hint: "Raise --max-calls, or ask a narrower question.",
      });
    }
    const start = async (call: Call) => {
      this.used++;
      this.runtime.progress(`running ${call.name}`);
      Object.assign(call, await toolbox.run(call));
      onResult();
      return call;
    };
    const running = parallel ? due.map(start) : [];
    // Ctrl-C rejects them all, and only the first is awaited.
    void Promise.allSettled(running);
    for (const [index, call] of due.entries()) yield resultEvent(await (running[index] ?? start(call)));
  }

  private canRun({ name }: Call): boolean {
    const { toolbox } = this.policy;
    return toolbox !== undefined && !toolbox.lacksCommand(name);
  }
}
