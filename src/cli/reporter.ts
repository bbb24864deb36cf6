import { Exit, type ExitCode, messageOf, QuiverError, systemCode } from "../base/error.ts";
import { redact } from "../base/secrets.ts";
import { keepQuotesClosed } from "../base/shell.ts";
import { SECOND } from "../base/time.ts";
import type { Progress } from "../state/runtime.ts";
import type { Environment } from "../state/settings.ts";
import { screenOf } from "./screen.ts";
import { sentences } from "./sentences.ts";
import { STDERR, safeJson, safeProse, writeAll } from "./terminal.ts";

const TICK_MS = 500;
/** Hosts cancel a command that stays silent, so one that prints nothing says that it is alive. */
const SILENCE_MS = 10 * SECOND;
const BAR_WIDTH = 24;

function unexplained(error: unknown): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: systemCode(error) === "ENOSPC" ? "DISK_FULL" : "INTERNAL",
    message: messageOf(error),
    hint:
      systemCode(error) === "ENOSPC"
        ? "Free some disk space and run it again."
        : "Run it again with QUIVER_DEBUG=1 to see where this comes from.",
    cause: error,
  });
}

function redacted(record: Record<string, unknown>): Record<string, unknown> {
  const json = JSON.stringify(record);
  return redact(json) === json ? record : JSON.parse(redact(json));
}

function stackOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause === undefined ? `${error.stack}` : `${error.stack}\ncaused by ${stackOf(error.cause)}`;
}

/** All that goes to stderr: notices, progress and the error, as lines of JSON or as sentences. */
export class Reporter {
  private readonly env: Environment;
  private readonly wantsSentences: () => boolean;
  private status: Progress & { text: string } = { text: "working" };
  private lastOutput = Date.now();
  private drawsBar: boolean | undefined;
  private barShown = false;

  /** `wantsSentences` is asked only once there is something to say. */
  constructor(env: Environment, wantsSentences = () => false) {
    this.env = env;
    this.wantsSentences = wantsSentences;
  }

  /** Starts the regular progress lines. They never keep the process alive. */
  watchForSilence(): void {
    setInterval(() => this.tick(), TICK_MS).unref();
  }

  progress(text: string, progress: Progress = {}): void {
    this.status = { text, ...progress };
    if (progress.now) this.printStatus();
  }

  /** Stdout is about to be written: the command is not silent, and the bar must make way. */
  sawOutput(): void {
    this.lastOutput = Date.now();
    if (!this.barShown) return;
    this.barShown = false;
    this.write("\r\u001b[K");
  }

  line(record: Record<string, unknown>): void {
    this.sawOutput();
    const screen = this.wantsSentences() ? screenOf("stderr", this.env) : undefined;
    if (screen) {
      // Secrets go first, since a line break could split one.
      this.write(`${sentences(screen, redacted(record))}\n`);
      return;
    }
    this.write(`${keepQuotesClosed(redact(safeJson(record)))}\n`);
  }

  /** Prints the error and returns its exit code. */
  failure(error: unknown): ExitCode {
    const fault = error instanceof QuiverError ? error : unexplained(error);
    const { code, message, hint, retryable, retryAfterSeconds, fields } = fault;
    const stack = this.env.QUIVER_DEBUG === "1" ? stackOf(error) : undefined;
    this.line({ error: { code, message, hint, retryable, retryAfterSeconds, ...fields, stack } });
    return fault.exit;
  }

  private tick(): void {
    this.drawsBar ??= screenOf("stderr", this.env) !== undefined;
    const silence = Date.now() - this.lastOutput;
    if (this.drawsBar && this.status.done !== undefined && silence >= TICK_MS) this.drawBar();
    else if (silence >= SILENCE_MS) this.printStatus();
  }

  private printStatus(): void {
    const { text, done, total } = this.status;
    this.line({ progress: text, done, total });
  }

  private drawBar(): void {
    const { text, done = 0, total } = this.status;
    const filled = total ? Math.min(BAR_WIDTH, Math.round((BAR_WIDTH * done) / total)) : 0;
    const bar = total ? `[${"#".repeat(filled).padEnd(BAR_WIDTH)}] ${done}/${total}` : String(done);
    this.write(`\r\u001b[K${`${bar} ${safeProse(redact(text)).replaceAll("\n", " ")}`.slice(0, 79)}`);
    this.barShown = true;
  }

  private write(text: string): void {
    try {
      writeAll(STDERR, text);
    } catch {
      // With stderr gone there is nobody left to tell, and the work should go on.
    }
  }
}
