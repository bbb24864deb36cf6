import { usageError } from "../base/error.ts";
import type { Setting, Settings } from "../state/settings.ts";
import { FORMATS, type Format } from "./command.ts";
import { screenOf } from "./screen.ts";

export function isForPeople(format: string | undefined): boolean {
  return format === "pretty" || format === "table";
}

function formatSetting(settings: Settings): Setting | undefined {
  try {
    return settings.find("QUIVER_FORMAT");
  } catch {
    // A config file that cannot be read is reported by whatever needs more of it than this.
    return undefined;
  }
}

/** QUIVER_FORMAT. It stands in a person's profile, so it must not reach their pipes, files and agents. */
export function preferredFormat(settings: Settings): Format | undefined {
  const setting = formatSetting(settings);
  if (!setting || !screenOf("stdout", settings.env)) return undefined;
  const format = FORMATS.find((name) => name === setting.value.toLowerCase());
  if (format) return format;
  throw usageError(`${setting.source} is not a format`, `Set it to one of: ${FORMATS.join(", ")}.`);
}

/** Whether a command line asks for output for people. It works on one that does not parse, too. */
export function asksForSentences(argv: string[], settings: Settings): boolean {
  const words = argv.includes("--") ? argv.slice(0, argv.indexOf("--")) : argv;
  const typed = words.map((word, at) =>
    word === "--format" ? words[at + 1] : word.match(/^--format=(.*)/)?.[1],
  );
  const format = typed.findLast((value) => value !== undefined);
  if (format === "json" || isForPeople(format)) return isForPeople(format);
  return isForPeople(formatSetting(settings)?.value.toLowerCase());
}
