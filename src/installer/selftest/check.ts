import { execFile } from "node:child_process";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { MINUTE } from "../../base/time.ts";
import type { Environment } from "../../state/settings.ts";

/** One line of the report. */
export interface CheckResult {
  check: string;
  status: "passed" | "failed" | "skipped";
  ms?: number;
  code?: string;
  reason?: string;
}

/** Runs an executable, and returns its stdout. A failure is thrown with that executable's own code. */
export type Run = (executable: string, ...args: string[]) => Promise<string>;

/** The words that start an executable. */
export type Locate = (executable: string) => [file: string, ...args: string[]];

const LONGEST_CHECK_MS = 3 * MINUTE;

function failure(code: string, message: string): QuiverError {
  return new QuiverError({ exit: Exit.failed, code, message, hint: "" });
}

export function runner(locate: Locate, env: Environment): Run {
  return (executable, ...args) =>
    new Promise((resolve, reject) => {
      const [file, ...start] = locate(executable);
      execFile(file, [...start, ...args], { env, timeout: LONGEST_CHECK_MS }, (error, stdout, stderr) => {
        if (!error) return resolve(stdout);
        const last = tryParseJson(stderr.trim().split("\n").at(-1) ?? "");
        const reported = isRecord(last) && isRecord(last.error) ? last.error : undefined;
        const ending = `${executable} ended with ${error.signal ?? error.code}`;
        reject(failure(String(reported?.code ?? "CRASHED"), String(reported?.message ?? ending)));
      });
    });
}

/** Output is compared as text, since parsing it would round the very numbers that are being checked. */
export function expectText(output: string, ...parts: string[]): void {
  const missing = parts.find((part) => !output.includes(part));
  if (missing !== undefined)
    throw failure("WRONG_RESULT", `expected ${missing} in ${output.slice(0, 300).trim()}`);
}

export async function check(name: string, work: () => Promise<unknown>): Promise<CheckResult> {
  const start = performance.now();
  try {
    await work();
    return { check: name, status: "passed", ms: Math.round(performance.now() - start) };
  } catch (error) {
    const code = error instanceof QuiverError ? error.code : "INTERNAL";
    return { check: name, status: "failed", code, reason: messageOf(error) };
  }
}

export function skipped(name: string, reason: string): CheckResult {
  return { check: name, status: "skipped", reason };
}
