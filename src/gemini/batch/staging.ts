import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { atLine, QuiverError, usageError } from "../../base/error.ts";
import { inputName } from "../../base/files/input-file.ts";
import { ExactNumber, isRecord } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { imageTokens, TYPICAL_REPLY_TOKENS } from "../client/pricing/bill.ts";
import { estimateTokens } from "../client/usage.ts";
import { type InputOptions, type InputRow, openInput } from "../shared/input-rows.ts";
import {
  asksForImage,
  checkColumns,
  type RowSettings,
  rowKey,
  rowRequest,
  unusedFields,
} from "./row-request.ts";
import { SchemaEncoder, type SentSchema } from "./row-schemas.ts";

export interface Limits {
  rows: number;
  bytes: number;
}

/** What checking a whole input found. */
export interface Staged {
  rows: number;
  bytes: number;
  /** Of the lines, so that the same rows have the same digest however their file was saved. */
  digest: string;
  estimatedInputTokens: number;
  /** What the replies are expected to hold. */
  estimatedOutput: { text: number; image: number };
  /** How many rows ask for an image. */
  imageRows: number;
  /** The models that raw requests name. */
  models: Set<string>;
  schemas: SentSchema[];
  /** The first few lines. */
  sample: string[];
}

const SAMPLE_ROWS = 3;
const MOST_PROBLEMS = 20;
/** Lines are written in pieces of this size, and between pieces Ctrl-C and progress get their turn. */
const PIECE_CHARACTERS = 256 * 1024;

/** A row's limit, where it has one, so that the estimate is then an upper bound. */
function replyTokens({ maxOutputTokens, max_output_tokens }: Record<string, unknown>): number {
  const limit = maxOutputTokens ?? max_output_tokens;
  const tokens = Number(limit instanceof ExactNumber ? limit.source : limit);
  return tokens > 0 && Number.isFinite(tokens) ? tokens : TYPICAL_REPLY_TOKENS;
}

/** Turns rows into the lines of Google's batch file, `{"key":…,"request":…}`, and keeps the totals. */
class BatchFileEncoder {
  readonly totals: Omit<Staged, "digest" | "schemas"> = {
    rows: 0,
    bytes: 0,
    estimatedInputTokens: 0,
    estimatedOutput: { text: 0, image: 0 },
    imageRows: 0,
    models: new Set(),
    sample: [],
  };
  /** Those of the first row. */
  unused: string[] = [];
  readonly schemas = new SchemaEncoder();
  private readonly rowSettings: RowSettings;
  private readonly linesByKey = new Map<string, number>();

  constructor(rowSettings: RowSettings) {
    this.rowSettings = rowSettings;
  }

  /** The line to send, and the one that the row stands for, which has its schema as it was given. */
  lines(row: InputRow): { given: string; line: string } {
    const { totals, rowSettings } = this;
    const number = ++totals.rows;
    const fields = row.fields();
    if (number === 1) this.unused = unusedFields(fields, rowSettings);
    // A copy, since a slice would keep the whole piece of input that it was cut from in memory.
    const key = Buffer.from(rowKey(fields, rowSettings, number)).toString();
    const first = this.linesByKey.get(key);
    if (first !== undefined) {
      throw usageError(
        `the key ${JSON.stringify(key)} is also on line ${first}`,
        "Results are matched by key, so give each row its own, or name another field with --key.",
      );
    }
    this.linesByKey.set(key, row.line);
    const { request, model } = rowRequest(fields, rowSettings);
    const given = JSON.stringify({ key, request });
    const sent = this.schemas.encode(request);
    const line = sent === request ? given : JSON.stringify({ key, request: sent });
    totals.bytes += Buffer.byteLength(line) + 1;
    totals.estimatedInputTokens += estimateTokens([request.contents, request.systemInstruction]);
    const config = isRecord(request.generationConfig) ? request.generationConfig : {};
    totals.estimatedOutput.text += replyTokens(config);
    if (asksForImage(request)) {
      totals.imageRows++;
      totals.estimatedOutput.image += imageTokens(
        isRecord(config.imageConfig) && config.imageConfig.imageSize,
      );
    }
    if (model) totals.models.add(model);
    if (totals.sample.length < SAMPLE_ROWS) totals.sample.push(line);
    return { given, line };
  }
}

function badRows(first: QuiverError, all: QuiverError[]): QuiverError {
  const others = all.length - 1;
  if (others === 0) return first;
  const count = all.length === MOST_PROBLEMS ? `at least ${others}` : others;
  return first.with({
    message: `${first.message} (and ${count} more bad ${others === 1 ? "row" : "rows"})`,
    fields: { problems: all.map(({ message }) => message) },
  });
}

function checkLimits({ rows, bytes }: Limits, limits: Limits): void {
  if (rows <= limits.rows && bytes <= limits.bytes) return;
  const limit = rows > limits.rows ? `${limits.rows} rows` : `${limits.bytes / 1e9} GB of requests`;
  throw usageError(`one batch takes at most ${limit}`, `Split the file, at most ${rows - 1} rows to a part.`);
}

export interface StagingOptions extends InputOptions {
  rowSettings: RowSettings;
  limits: Limits;
  /** Takes the lines, a few at a time. */
  write(text: string): void;
}

async function stage(runtime: Runtime, path: string, options: StagingOptions): Promise<Staged> {
  const { columns, rows } = await openInput(path, options, runtime.signal);
  if (columns) checkColumns(columns, options.rowSettings);
  const encoder = new BatchFileEncoder(options.rowSettings);
  const { totals } = encoder;
  const hash = createHash("sha256");
  const problems: QuiverError[] = [];
  let piece = "";
  let givenPiece = "";
  const flush = async () => {
    hash.update(givenPiece);
    options.write(piece);
    piece = "";
    givenPiece = "";
    runtime.progress("checking rows", { done: totals.rows });
    await nextTurn();
    runtime.signal.throwIfAborted();
  };
  for await (const row of rows) {
    try {
      const { given, line } = encoder.lines(row);
      piece += `${line}\n`;
      givenPiece += `${given}\n`;
    } catch (error) {
      if (!(error instanceof QuiverError)) throw error;
      if (problems.push(atLine(error, row.line)) === MOST_PROBLEMS) break;
    }
    checkLimits(totals, options.limits);
    if (piece.length >= PIECE_CHARACTERS) await flush();
  }
  if (problems[0]) throw badRows(problems[0], problems);
  if (totals.rows === 0) throw usageError("there are no rows", "Give a file with at least one prompt.");
  if (encoder.unused.length > 0) {
    runtime.notice(
      `These fields are not sent: ${encoder.unused.slice(0, 30).join(", ")}. Data needs a --template, and a setting its flag.`,
    );
  }
  if (encoder.schemas.hasUnconverted) {
    runtime.notice(
      "A schema is sent as responseJsonSchema, which a batch may ignore: responseSchema cannot hold a recursive schema, a map, a tuple or a value of any type. Try a few rows first. Every reply is still checked.",
    );
  }
  await flush();
  return { ...totals, schemas: encoder.schemas.schemas, digest: hash.digest("hex") };
}

/** Checks every row of a file of any size. It throws if any is bad, naming the first twenty. */
export async function stageRows(runtime: Runtime, path: string, options: StagingOptions): Promise<Staged> {
  try {
    return await stage(runtime, path, options);
  } catch (error) {
    const name = inputName(path);
    const inInput = error instanceof QuiverError && error.code === "INVALID_ARGUMENT";
    if (!inInput || error.message.startsWith(`cannot read ${name}`)) throw error;
    throw error.with({ message: `${name}: ${error.message}`, hint: `${error.hint} Nothing was sent.` });
  }
}
