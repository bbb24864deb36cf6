import { closeSync, existsSync, fstatSync, openSync, readSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import * as z from "zod/mini";
import { notFoundError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { didYouMean } from "../../base/nearest.ts";
import { redact } from "../../base/secrets.ts";
import { subAgentCommand } from "../command-line.ts";
import { RUNNERS } from "../permissions/grants.ts";
import { Lineage } from "../permissions/lineage.ts";
import { isAlive, ProcessId } from "../processes/process-table.ts";
import { type ExitStatus, judge, Outcome, Stop } from "../specialists/outcome.ts";
import { withOmittedCalls } from "../transcripts/codex-omitted-calls.ts";
import { readTranscript } from "../transcripts/read-transcript.ts";
import { type Transcript, tokensOf } from "../transcripts/transcript.ts";
import { appendToLog } from "./log.ts";
import type { Run } from "./run.ts";

const STDERR_BYTES = 600;

/** One process of a specialist: its first, or one that resumed it. */
const Attempt = z.object({
  id: z.number(),
  agent: z.string().check(z.regex(/^\w[\w.-]*$/)),
  /** Counted from 1 for each specialist. */
  number: z.number(),
  runner: z.enum([...RUNNERS, "custom"]),
  /** Whether it runs in a tmux window. */
  interactive: z.optional(z.boolean()),
  step: z.optional(z.string()),
  session: z.optional(z.string()),
  mark: z.uuid(),
  lineage: Lineage,
  started: z.number(),
  supervisor: z.optional(ProcessId),
  process: z.optional(ProcessId),
  stop: z.optional(Stop),
  ended: z.optional(z.number()),
  outcome: z.optional(Outcome),
});
export type Attempt = z.infer<typeof Attempt>;

const Row = z.object({ id: z.number(), record: z.string() });

function select(run: Run, where: string, ...values: number[]): Attempt[] {
  const rows = run.store.all(Row, `SELECT id, record FROM attempts WHERE ${where} ORDER BY id`, ...values);
  return rows.map(({ id, record }) => Attempt.parse({ ...JSON.parse(record), id }));
}

/** Each specialist's latest attempt, oldest first. */
export function latestAttempts(run: Run): Attempt[] {
  return select(run, "id IN (SELECT max(id) FROM attempts GROUP BY agent)");
}

export function allAttempts(run: Run): Attempt[] {
  return select(run, "true");
}

export function findSpecialist(run: Run, agent: string): Attempt {
  const attempts = latestAttempts(run);
  const found = attempts.find((attempt) => attempt.agent === agent);
  if (found) return found;
  const names = attempts.map((attempt) => attempt.agent);
  throw notFoundError(
    `the run ${run.name} has no specialist ${agent}`,
    `${didYouMean(agent, names)}List them with: ${subAgentCommand("status", run.name)}`,
  );
}

export function readAttempt(run: Run, id: number): Attempt {
  return Attempt.parse(select(run, "id = ?", id)[0]);
}

export function insertAttempt(run: Run, attempt: Omit<Attempt, "id">): Attempt {
  const sql = "INSERT INTO attempts (agent, record) VALUES (?, ?) RETURNING id, record";
  return { ...attempt, id: Row.parse(run.store.get(Row, sql, attempt.agent, JSON.stringify(attempt))).id };
}

export function updateAttempt(run: Run, id: number, changes: Partial<Attempt>): Attempt {
  return run.store.transaction(() => {
    const attempt = { ...readAttempt(run, id), ...changes };
    run.store.run("UPDATE attempts SET record = ? WHERE id = ?", JSON.stringify(attempt), id);
    return attempt;
  });
}

export function filesOf(run: Run, { agent, number }: Pick<Attempt, "agent" | "number">) {
  const agentFolder = join(run.folder, "agents", agent);
  const folder = join(agentFolder, String(number));
  return {
    agentFolder,
    prompt: join(agentFolder, "prompt.md"),
    briefing: join(folder, "briefing.md"),
    opening: join(folder, "opening.json"),
    policy: join(folder, "policy.toml"),
    transcript: join(folder, "transcript.log"),
    stderr: join(folder, "stderr.log"),
    report: join(folder, "report.md"),
  };
}
export type AttemptFiles = ReturnType<typeof filesOf>;

/** A specialist outlives a killed supervisor, and a supervisor outlives its specialist by a moment. */
export function isRunning(attempt: Attempt): boolean {
  return !attempt.outcome && (isAlive(attempt.supervisor) || isAlive(attempt.process));
}

function endOf(path: string): string {
  if (!existsSync(path)) return "";
  const descriptor = openSync(path, "r");
  const start = Math.max(0, fstatSync(descriptor).size - STDERR_BYTES);
  const bytes = Buffer.alloc(STDERR_BYTES);
  const text = bytes.toString("utf8", 0, readSync(descriptor, bytes, 0, STDERR_BYTES, start));
  closeSync(descriptor);
  // What is left of a cut line may be the end of a secret, which could not be recognised.
  return stripVTControlCharacters(start > 0 ? text.replace(/^\S*/, "") : text).trim();
}

/** What an attempt has said and done so far. */
export function transcriptOf(run: Run, attempt: Attempt): Transcript {
  const transcript = readTranscript(filesOf(run, attempt).transcript, attempt);
  if (!transcript.sessionTokens) return transcript;
  let { input, output } = transcript.sessionTokens;
  for (const { session, outcome } of select(run, "id < ?", attempt.id)) {
    if (session !== transcript.session || !outcome?.tokens) continue;
    input -= outcome.tokens.input;
    output -= outcome.tokens.output;
  }
  // A runner that was killed may have lost part of its count.
  const known = transcript.tokens ?? tokensOf(0, 0);
  if (input < known.input || output < known.output) return transcript;
  return { ...transcript, tokens: tokensOf(input, output) };
}

function examine(run: Run, attempt: Attempt, ending: ExitStatus) {
  const files = filesOf(run, attempt);
  const printed = transcriptOf(run, attempt);
  const omits = attempt.runner === "codex" && !attempt.interactive;
  const transcript = omits ? withOmittedCalls(printed, attempt.started) : printed;
  const { runner, stop } = attempt;
  return {
    outcome: judge({ ...ending, runner, stop, transcript, stderr: endOf(files.stderr) }),
    session: transcript.session ?? attempt.session,
    report: transcript.report,
  };
}

/** An attempt as it stands now. One that died with its supervisor is judged by what it left behind. */
export function current(run: Run, attempt: Attempt): Attempt {
  if (attempt.outcome || isRunning(attempt)) return attempt;
  // Its supervisor may have recorded the end and left since the row was read.
  const latest = readAttempt(run, attempt.id);
  if (latest.outcome || isRunning(latest)) return latest;
  const { outcome, session } = examine(run, latest, {});
  return { ...latest, outcome, session };
}

/** Records how an attempt ended, once, and tells the log. Call it in a transaction. */
export function settle(run: Run, id: number, ending: ExitStatus = {}, known?: Outcome): Attempt {
  const attempt = readAttempt(run, id);
  if (attempt.outcome) return attempt;
  const { report, session, ...examined } = examine(run, attempt, ending);
  const outcome = known ?? examined.outcome;
  if (report) writeOutputFile(filesOf(run, attempt).report, `${redact(report)}\n`, { force: true });
  appendToLog(run, attempt.agent, outcome.status, outcome.reason ?? outcome.summary);
  return updateAttempt(run, id, { outcome, session, ended: Date.now() });
}
