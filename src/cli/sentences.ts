import { isRecord } from "../base/json/json.ts";
import type { Screen, Style } from "./screen.ts";
import { safeJson, safeProse } from "./terminal.ts";
import { hang } from "./text-width.ts";

/** Where a command or a quoted value starts. A line break after that would spoil it when pasted. */
const PASTED =
  /(?<=: )(?=(?:fs|gen)-[a-z]+ |sub-agent |quiver |gcloud |ffmpeg |mv |mkdir |chmod |npm )|(?<= )(?=--[\w-]+[ =]\$?')/;

function paragraph({ width, paint }: Screen, style: Style, label: string, text: string): string {
  const safe = safeProse(text).replaceAll("\n", " ");
  const start = safe.search(PASTED);
  const [prose, pasted] = start < 0 ? [safe, ""] : [safe.slice(0, start).trimEnd(), safe.slice(start)];
  const ended = pasted || /[.!?]$/.test(prose) || !/^(Error|Note)$/.test(label) ? prose : `${prose}.`;
  const lines = paint(style, `${label}:`) + hang(`${label}: ${ended}`, width, "  ").slice(label.length + 1);
  return pasted ? `${lines}\n  ${paint("cyan", pasted)}` : lines;
}

function errorSentences(screen: Screen, error: Record<string, unknown>): string {
  const { code, message, hint, retryable, retryAfterSeconds, stack, ...fields } = error;
  const facts = Object.entries({ ...fields, "retry after": retryAfterSeconds && `${retryAfterSeconds} s` });
  return [
    paragraph(screen, "red", "Error", String(message)),
    paragraph(screen, "bold", "Hint", String(hint)),
    ...facts.flatMap(([name, value]) =>
      value === undefined
        ? []
        : `${screen.paint("dim", `${name}:`)} ${typeof value === "string" ? safeProse(value) : safeJson(value)}`,
    ),
    ...(stack === undefined ? [] : [safeProse(String(stack))]),
  ].join("\n");
}

/** A line of stderr as a person reads it. */
export function sentences(screen: Screen, record: Record<string, unknown>): string {
  const { error, notice, progress, done, total, cursor } = record;
  if (isRecord(error)) return errorSentences(screen, error);
  if (notice !== undefined) return paragraph(screen, "yellow", "Note", String(notice));
  if (cursor !== undefined) return `There is more. Add --all, or go on with --cursor ${cursor}`;
  const count = done === undefined ? "" : ` (${done}${total === undefined ? "" : ` of ${total}`})`;
  return screen.paint("dim", hang(`${safeProse(String(progress))}${count}…`, screen.width));
}
