/** The exit codes that every executable shares. */
export const Exit = {
  failed: 1,
  usage: 2,
  access: 3,
  notFound: 4,
  conflict: 5,
  later: 6,
  blocked: 7,
  partial: 8,
  refused: 9,
  interrupted: 130,
} as const;

export type ExitCode = (typeof Exit)[keyof typeof Exit];

export interface Fault {
  exit: ExitCode;
  /** A stable name for programs to branch on, such as `NOT_FOUND`. */
  code: string;
  message: string;
  /** The next command or setting that fixes it. */
  hint: string;
  /** Whether the same command may succeed later, and is safe to repeat. True by default for exit 6. */
  retryable?: boolean;
  retryAfterSeconds?: number;
  /** Further fields for the printed error. */
  fields?: Record<string, unknown>;
  cause?: unknown;
}

/** Every failure that we can explain. */
export class QuiverError extends Error implements Fault {
  readonly exit: ExitCode;
  readonly code: string;
  readonly hint: string;
  readonly retryable: boolean;
  readonly retryAfterSeconds: number | undefined;
  readonly fields: Record<string, unknown> | undefined;

  constructor(fault: Fault) {
    super(fault.message, { cause: fault.cause });
    this.exit = fault.exit;
    this.code = fault.code;
    this.hint = fault.hint;
    this.retryable = fault.retryable ?? fault.exit === Exit.later;
    this.retryAfterSeconds = fault.retryAfterSeconds;
    this.fields = fault.fields;
  }

  /** The same failure, of the same class, told by a caller that knows more. */
  with(changes: Partial<Fault>): this {
    const told = new QuiverError({ ...this, message: this.message, cause: this, ...changes });
    return Object.assign(Object.setPrototypeOf(told, Object.getPrototypeOf(this)), { ...this, ...told });
  }
}

const LONGEST_MESSAGE = 4000;

/** A message may quote the input, which can be of any size. */
function abridged(message: string): string {
  if (message.length <= LONGEST_MESSAGE) return message;
  return `${message.slice(0, 300)}…${message.slice(-300)}`.toWellFormed();
}

export function usageError(message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.usage, code: "INVALID_ARGUMENT", message: abridged(message), hint });
}

export function notFoundError(message: string, hint: string): QuiverError {
  return new QuiverError({ exit: Exit.notFound, code: "NOT_FOUND", message, hint });
}

/** Ends a command that has shown what it would destroy. */
export function confirmationError(message: string): QuiverError {
  return new QuiverError({
    exit: Exit.refused,
    code: "CONFIRMATION_REQUIRED",
    message,
    hint: "Nothing was changed. Once the user agrees, run the same command with --yes.",
  });
}

/** Names a line in a failure, unless it names its place already. */
export function atLine(error: QuiverError, line: number): QuiverError {
  return /^line \d/.test(error.message) ? error : error.with({ message: `line ${line}: ${error.message}` });
}

/** Runs `parse`, and names `place` (a flag, file or line) in any failure. */
export function within<T>(place: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof QuiverError ? error.with({ message: `${place}: ${error.message}` }) : error;
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
