import { join } from "node:path";
import { messageOf } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { shorten } from "../transcripts/transcript.ts";
import { current, latestAttempts } from "./attempt.ts";
import { readLog } from "./log.ts";
import { depthOf, readPlan } from "./plan.ts";
import type { Run } from "./run.ts";

const ENTRIES_SHOWN = 30;
const ENTRY_CHARACTERS = 400;

export function checklistPath(run: Run): string {
  return join(run.folder, "PLAN.md");
}

/** Text on one line, with nothing that Markdown or a terminal would obey. */
export function inertLine(text: string): string {
  return text
    .trim()
    .replace(/[\n\r\v\f\u0085\u2028\u2029]+/g, " ↵ ")
    .replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, " ")
    .replace(/[\\`*_[\]<>#|~&$@]|:(?=\/\/)|(?<=www)\./gi, "\\$&");
}

function render(run: Run): string {
  const specialists = latestAttempts(run).map((attempt) => {
    const { agent, step, outcome } = current(run, attempt);
    return { step, label: `**${inertLine(agent)}** ${outcome?.status ?? "running"}` };
  });
  const steps = readPlan(run).map(({ step, text, state }) => {
    const line = state === "dropped" ? `~~${inertLine(text)}~~` : inertLine(text);
    const workers = specialists.filter((each) => each.step === step).map(({ label }) => ` · ${label}`);
    return `${"  ".repeat(depthOf(step) - 1)}- [${state === "done" ? "x" : " "}] ${step} ${line}${workers.join("")}`;
  });
  const entries = readLog(run)
    .take(ENTRIES_SHOWN)
    .map(({ time, agent, kind, text }) => {
      const said = inertLine(shorten(text, ENTRY_CHARACTERS));
      return `- ${time.slice(0, 19)}Z **${inertLine(agent)}** ${kind}${said && `: ${said}`}`;
    });
  const section = (title: string, lines: string[]) => `## ${title}\n\n${lines.join("\n") || "None yet."}`;
  const blocks = [
    `# ${inertLine(run.name)}`,
    "<!-- Written by sub-agent after every change, and never read back. -->",
    `Goal: ${inertLine(run.header.goal)}`,
    section("Plan", steps),
    section(
      "Specialists",
      specialists.map(({ label }) => `- ${label}`),
    ),
    section("Log, newest first", [...entries]),
  ];
  return `${blocks.join("\n\n")}\n`;
}

/** Changes a run, all or nothing. The checklist is written under the same lock, so it never goes back. */
export function change<T>(run: Run, notice: (message: string) => void, work: () => T): T {
  return run.store.transaction(() => {
    const result = work();
    try {
      writeOutputFile(checklistPath(run), render(run), { force: true });
    } catch (error) {
      notice(`The change is saved, but the checklist is out of date: ${messageOf(error)}`);
    }
    return result;
  });
}
