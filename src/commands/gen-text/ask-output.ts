import { existsSync } from "node:fs";
import { messageOf } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { flagWords } from "../../base/shell.ts";
import type { Context, Output } from "../../cli/command.ts";
import { type InputOf, option, toggle } from "../../cli/parameter.ts";
import { safeJson } from "../../cli/terminal.ts";
import { oneOf, text } from "../../cli/values.ts";
import type { Cost } from "../../gemini/client/pricing/cost.ts";
import type { Source } from "../../gemini/shared/interactions/citations.ts";
import { paragraphBreak } from "../../gemini/shared/interactions/steps.ts";
import { type Answer, type AskEvent, isAnswered } from "../../gemini/text/events.ts";
import { costNotice, isWorthANotice } from "../shared/cost-notice.ts";

export const outputFlags = {
  format: option(
    "FORMAT",
    "Text as it arrives (the default), or one record",
    oneOf("text", "json", "pretty"),
  ),
  events: toggle("Print each event as a line of JSON; the last is the record"),
  out: option("FILE", "Write the output to a file, and print a short record", text),
};

type OutputInput = InputOf<typeof outputFlags>;

/** The same output for a run that finishes the turn. Its file replaces the part that this run wrote. */
export function outputWords({ format, events, out }: OutputInput): string[] {
  const file = out === undefined || out === STDIN ? [] : [...flagWords("--out", out), "--force"];
  return [...(format ? ["--format", format] : []), ...(events ? ["--events"] : []), ...file];
}

interface View extends Pick<OutputInput, "format" | "events"> {
  thoughts: boolean;
  /** The answer is JSON for a program to read, so nothing else may join it on stdout. */
  structured: boolean;
  /** Asked once the answer is whole. */
  costFields(answer: Answer): { cost: Cost; tier?: Answer["tier"] };
  /** The user has shown an interest in the cost, however small. */
  watchesCost?: boolean;
}

/** Opened before the call, so that a name that is taken costs nothing. */
export function openOutput({ out }: OutputInput, { force, dryRun }: Context): OutputFile | undefined {
  return out === undefined || out === STDIN || dryRun ? undefined : new OutputFile(out, { force });
}

function sourceList(sources: Source[]): string {
  const lines = sources.map(
    ({ title, url }, index) => `[${index + 1}] ${[title, url].filter(Boolean).join(" ")}`,
  );
  return `Sources:\n${lines.map((line) => line.replace(/\s+/g, " ")).join("\n")}\n`;
}

function waitingCalls({ finishReason, session, calls = [] }: Answer) {
  if (finishReason !== "TOOL_CALLS") return undefined;
  return { finishReason, session, calls: calls.filter((call) => !isAnswered(call)) };
}

/** What text output still lacks once the answer is known. */
function ending(answer: Answer, { structured }: View, context: Context): string {
  const { text, json, citations } = answer;
  const sources = citations.length > 0 ? sourceList(citations) : "";
  if (!structured) return sources && paragraphBreak(text) + sources;
  if (sources) context.notice(sources.trim());
  return json === undefined ? text : `${safeJson(json)}\n`;
}

/** One event as the chosen form shows it, if it does. */
function shown(event: AskEvent, view: View, context: Context): string | object | undefined {
  if (view.events) return event;
  if (view.format === "json" || view.format === "pretty") {
    if (event.type !== "done") return undefined;
    const { type: _, thoughts, ...answer } = event;
    return { ...answer, thoughts: view.thoughts ? thoughts : undefined };
  }
  if (event.type === "thought" && view.thoughts) context.notice(`Thinking: ${event.text.trim()}`);
  if (event.type === "image") context.notice(`The reply holds an image, saved as ${event.path}`);
  if (event.type === "media") {
    context.notice(
      `The reply holds ${event.mimeType}, ${event.path ? `saved as ${event.path}` : `at ${event.uri}`}`,
    );
  }
  if (event.type === "url" && event.status !== "success") {
    context.notice(`The model could not read ${event.url}: ${event.status}`);
  }
  if (event.type === "text" && !view.structured) return event.text;
  return event.type === "done" ? ending(event, view, context) : undefined;
}

/** Puts the file in place. An answer that is not whole never replaces one that may be. */
function commit(file: OutputFile, answer: Answer, context: Context, writeFailure: unknown): object {
  const { text, finishReason, usage, cost, tier, id, model, session, images, media } = answer;
  const out = finishReason !== "STOP" && existsSync(file.path) ? `${file.path}.partial` : file.path;
  try {
    if (writeFailure) throw writeFailure;
    file.commit(out);
  } catch (error) {
    context.notice(`The answer is printed, since it cannot be saved: ${messageOf(error)}`);
    file.discard();
    return answer;
  }
  return {
    out,
    characters: text.length,
    finishReason,
    usage,
    cost,
    tier,
    id,
    model,
    session,
    images,
    media,
    ...waitingCalls(answer),
  };
}

/** Shows a turn as text, as events or as one record, on stdout or in a file. */
export async function* render(
  events: AsyncIterable<AskEvent>,
  view: View,
  context: Context,
  file: OutputFile | undefined,
): AsyncGenerator<Output> {
  let written = false;
  /** The rest of the reply is still read after this, and all of it is then printed. */
  let writeFailure: unknown;
  for await (const arrived of events) {
    const event = arrived.type === "done" ? { ...arrived, ...view.costFields(arrived) } : arrived;
    const output = shown(event, view, context);
    if (output && !file) yield output;
    else if (output) {
      const indent = view.format === "pretty" ? 2 : undefined;
      try {
        file?.write(typeof output === "string" ? output : `${safeJson(output, indent)}\n`);
      } catch (error) {
        writeFailure ??= error;
      }
      written = true;
    }
    if (event.type !== "done") continue;
    if (file && written) yield commit(file, event, context, writeFailure);
    else if (typeof output === "string") {
      yield waitingCalls(event) ?? "";
      const { cost = null, usage, model } = event;
      if (view.watchesCost || isWorthANotice(cost, usage)) context.notice(costNotice(cost, model));
    }
  }
}
