import { isDeepStrictEqual } from "node:util";
import type { FunctionCall } from "@google/genai";
import { usageError } from "../../../base/error.ts";
import type { Toolbox } from "../../shared/tools/toolbox.ts";
import type { ToolEvent } from "../events.ts";
import { type ClientMessage, resultMessage } from "./messages.ts";

type Result = Record<string, unknown>;

interface Call {
  /** The id that our caller knows. */
  id: string;
  /** The id that the server knows, which differs once a resumed session has made the call again. */
  serverId: string | undefined;
  name: string;
  arguments: Result;
  /** For our caller to answer. */
  external: boolean;
  cancel: AbortController;
  result?: Result;
  /** The newest resumption handle holds the call. */
  saved?: boolean;
  /** The session was resumed from before the call. */
  forgotten?: boolean;
}

export interface ToolListener {
  emit(event: ToolEvent): void;
  /** `note` tells of the call in words, for a session that has to be told what it missed. */
  answer(message: ClientMessage, note: string): void;
}

const LONGEST_NOTE = 2000;

/** The tool calls of the current turn. Each runs once, however often a drop has the model make it. */
export class ToolCalls {
  private calls: Call[] = [];
  private count = 0;
  private callerGone = false;
  /** A result may cross its call's cancellation, which is nobody's fault. */
  private readonly cancelledIds = new Set<string>();
  private readonly toolbox: Toolbox | undefined;
  private readonly listener: ToolListener;

  constructor(toolbox: Toolbox | undefined, listener: ToolListener) {
    this.toolbox = toolbox;
    this.listener = listener;
  }

  /** Whether the model is waiting for a result. */
  get pending(): boolean {
    return this.calls.some(({ result, forgotten }) => !result && !forgotten);
  }

  start({ id: serverId, name = "", args = {} }: FunctionCall): void {
    const earlier = this.calls.find(
      (call) => call.forgotten && call.name === name && isDeepStrictEqual(call.arguments, args),
    );
    if (earlier) {
      this.deliver(Object.assign(earlier, { serverId, forgotten: false }));
      return;
    }
    const id = serverId ?? `call-${++this.count}`;
    const external = this.toolbox?.lacksCommand(name) ?? true;
    const call = { id, serverId, name, arguments: args, external, cancel: new AbortController() };
    this.calls.push(call);
    this.listener.emit({ type: "toolCall", id, name, arguments: args, external: external || undefined });
    if (external && this.callerGone) this.abandonExternal();
    if (external) return;
    this.toolbox?.run(call, call.cancel.signal).then(
      (result) => this.settle(call, result),
      // It rejects only when cancelled, which is reported where it is done.
      () => {},
    );
  }

  /** Takes our caller's result for a call that has no command. */
  answer(id: string, result: Result): void {
    const call = this.calls.find((call) => call.id === id && call.external && !call.result);
    if (call) this.settle(call, result);
    else if (!this.cancelledIds.has(id)) {
      throw usageError(
        `no call with the id ${JSON.stringify(id)} is waiting for a result`,
        'Answer each toolCall that has "external":true once, with its id.',
      );
    }
  }

  /** Our caller will answer nothing more, and the model must not wait for it. */
  abandonExternal(): void {
    this.callerGone = true;
    for (const call of this.calls.filter(({ external, result }) => external && !result)) {
      this.settle(call, { error: `${call.name} is not available now` });
    }
  }

  cancel(serverIds: string[]): void {
    this.drop(({ serverId }) => serverId !== undefined && serverIds.includes(serverId));
  }

  cancelAll(): void {
    this.drop(() => true);
  }

  turnEnded(): void {
    this.drop(({ result, forgotten }) => result !== undefined || forgotten);
  }

  handleArrived(): void {
    for (const call of this.calls) call.saved = !call.forgotten;
  }

  /** A session ignores the result of a call that it does not know, so such a result waits to be asked for. */
  rewind(resumed: boolean): void {
    for (const call of this.calls) {
      call.saved &&= resumed;
      call.forgotten = !call.saved;
    }
  }

  isKnown(id: string): boolean {
    return this.calls.some((call) => call.id === id && !call.forgotten);
  }

  private settle(call: Call, result: Result): void {
    call.result = result;
    this.listener.emit({ type: "toolResult", id: call.id, name: call.name, ...result });
    if (!call.forgotten) this.deliver(call);
  }

  private deliver({ id, serverId, name, arguments: args, result }: Call): void {
    if (!result) return;
    const note = `[Your call ${name}(${JSON.stringify(args)}) returned ${JSON.stringify(result)}]`;
    const message = resultMessage({ id: serverId, name, response: result }, id);
    this.listener.answer(message, note.slice(0, LONGEST_NOTE).toWellFormed());
  }

  private drop(matches: (call: Call) => boolean | undefined): void {
    const dropped = this.calls.filter(matches);
    this.calls = this.calls.filter((call) => !dropped.includes(call));
    for (const { id, name, cancel } of dropped.filter(({ result }) => !result)) {
      cancel.abort();
      this.cancelledIds.add(id);
      this.listener.emit({ type: "toolCancelled", id, name });
    }
  }
}
