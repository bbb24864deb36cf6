import { messageOf, usageError } from "../../../base/error.ts";
import { isRecord } from "../../../base/json/json.ts";
import { redact } from "../../../base/secrets.ts";
import { SECOND } from "../../../base/time.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { commandLine, findProgram } from "./command-line.ts";
import { type CapturedOutput, runProgram } from "./run-program.ts";
import { declarationsOf, readToolFile, type Tool, type ToolDeclaration } from "./tool-file.ts";

export type { ToolDeclaration };

export interface ToolCall {
  name: string;
  arguments: unknown;
}

/** What goes back to the model. Output stays text, so that no number in it is rounded. */
export type ToolResult = { output: string } | { error: string };

export interface ToolOptions {
  /** Milliseconds for one call, where the tool sets none. */
  toolTimeout: number;
  /** Bytes of one call's output that the model sees. */
  toolOutputLimit: number;
}

/** The tools of one file, and the running of their commands. */
export class Toolbox {
  /** What `--tools` was given. */
  readonly source: string;
  private readonly runtime: Runtime;
  private readonly options: ToolOptions;
  private readonly tools: Tool[];
  private readonly folder: string;

  /** Reads and checks the file. */
  constructor(runtime: Runtime, source: string, options: ToolOptions) {
    this.source = source;
    this.runtime = runtime;
    this.options = options;
    ({ tools: this.tools, folder: this.folder } = readToolFile(source));
  }

  get declarations(): ToolDeclaration[] {
    return declarationsOf(this.tools);
  }

  /** Whether calls to `name` are for the caller to answer: the file declares it with no command. */
  lacksCommand(name: string): boolean {
    return this.tools.some((tool) => tool.name === name && !tool.command);
  }

  /** Finds each command's program. Call it before paying for a reply whose calls could not run. */
  assertRunnable(): void {
    for (const { name, command } of this.tools) if (command) this.locate(name, command.program);
  }

  /**
   * Runs one call. Every failure is a result, for the model to read and fix. It rejects only when
   * cancelled, by `cancel` or by Ctrl-C, with that signal's reason and once the program has been killed.
   */
  async run(call: ToolCall, cancel?: AbortSignal): Promise<ToolResult> {
    const signal = cancel ? AbortSignal.any([this.runtime.signal, cancel]) : this.runtime.signal;
    try {
      return { output: redact(await this.outputOf(call, signal)) };
    } catch (error) {
      signal.throwIfAborted();
      return { error: redact(messageOf(error)) };
    }
  }

  private async outputOf({ name, arguments: given }: ToolCall, signal: AbortSignal): Promise<string> {
    const tool = this.tools.find((candidate) => candidate.name === name);
    if (!tool) {
      throw new Error(`there is no tool ${name}; there are ${this.tools.map((t) => t.name).join(", ")}`);
    }
    if (!tool.command) throw new Error(`${name} has no command to run`);
    const values = given ?? {};
    if (!isRecord(values)) throw new Error("invalid arguments: expected a JSON object");
    const problems = tool.parameters.problems(values);
    if (problems) throw new Error(`invalid arguments: ${problems}`);

    const timeoutMs = tool.timeoutMs ?? this.options.toolTimeout;
    const { ending, stdout, stderr } = await runProgram({
      program: this.locate(name, tool.command.program),
      args: commandLine(tool.command.words, values),
      stdin: `${JSON.stringify(values)}\n`,
      env: this.runtime.settings.env,
      maxBytes: this.options.toolOutputLimit,
      timeoutMs,
      signal,
    });
    if (ending === 0) return this.shown(stdout);
    if (ending === "timeout") throw new Error(`${name} was stopped after ${timeoutMs / SECOND} s`);
    const how = typeof ending === "number" ? `exited with code ${ending}` : `was killed by ${ending}`;
    throw new Error([`${name} ${how}`, this.shown(stderr) || this.shown(stdout)].filter(Boolean).join(": "));
  }

  private shown({ text, bytes }: CapturedOutput): string {
    const limit = this.options.toolOutputLimit;
    return bytes > limit
      ? `${text}\n[cut: the first ${limit} of ${bytes} bytes]`
      : text.replace(/\r?\n$/, "");
  }

  private locate(name: string, program: string): string {
    const path = findProgram(program, this.folder, this.runtime.settings.env);
    if (path) return path;
    throw usageError(
      `tool ${name}: ${JSON.stringify(program)} is not a program that can be run`,
      "Start its command with a name on the PATH, or a path from the tools file, and check its run bit.",
    );
  }
}
