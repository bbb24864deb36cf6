import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod/mini";
import { usageError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { shellWord } from "../../base/shell.ts";
import type { Settings } from "../../state/settings.ts";
import { tooNewError } from "../../state/state-folder.ts";
import { executableAt, type SkillLocation } from "../installation/location.ts";
import { ClaudeSettings, LIST_NAMES, type ListName } from "./claude-settings.ts";
import { policyName, readCommands, spellings } from "./read-commands.ts";
import { claudeHome } from "./skills-dirs.ts";

const FORMAT_VERSION = 1;

type Entries = Record<ListName, string[]>;

const NONE: Entries = { allow: [], ask: [], excludedCommands: [] };

const entryList = z.array(z.string());
const AddedEntries = z.object({ allow: entryList, ask: entryList, excludedCommands: entryList });

/** Claude Code has one file for all rules, so this one notes which of them we added for a copy. */
export function addedEntriesPath(settings: Settings, location: SkillLocation): string {
  return join(claudeHome(settings), "quiver", `${policyName(location)}.json`);
}

function readAdded(path: string): Entries | undefined {
  const json = existsSync(path) ? tryParseJson(readFileSync(path, "utf8")) : undefined;
  if (isRecord(json) && typeof json.version === "number" && json.version > FORMAT_VERSION) {
    throw tooNewError(path, json.version, FORMAT_VERSION);
  }
  return AddedEntries.safeParse(json).data;
}

function addedForOtherCopies(path: string): Entries[] {
  const files = existsSync(dirname(path)) ? readdirSync(dirname(path)) : [];
  return files
    .map((file) => join(dirname(path), file))
    .flatMap((other) => (other !== path && other.endsWith(".json") && readAdded(other)) || []);
}

/** Refuses, before anything is changed, what would stop the rules from being written. */
export function assertClaudeCanAllow(settings: Settings, location: SkillLocation): void {
  if (/[*?[\]()\\]/.test(location.folder)) {
    const message = `Claude Code would read ${location.folder} as a pattern`;
    throw usageError(message, "Leave out --allow-reads, or install with another --scope.");
  }
  new ClaudeSettings(settings);
  readAdded(addedEntriesPath(settings, location));
}

async function wantedEntries(location: SkillLocation, links: readonly string[]): Promise<Entries> {
  const { skill, folder } = location;
  const path = executableAt(location);
  const bare = links.length > 0 ? [skill.executable] : [];
  const reads = await readCommands(skill);
  const each = (starts: string[]) => starts.flatMap((start) => reads.map((name) => `${start} ${name}`));
  const isPlain = shellWord(path) === path;
  const starts = [path, ...(isPlain ? [] : spellings(path)), ...bare];
  return {
    allow: [
      `Skill(${skill.name})`,
      `Read(/${folder}/**)`,
      ...starts.map((start) => `Bash(${start} --help)`),
      ...each(starts).map((read) => `Bash(${read} *)`),
    ],
    // With --out even a read makes or replaces a file. Asking takes priority over allowing.
    ask: each(starts).map((read) => `Bash(${read} *--out*)`),
    // It lets no program out of its sandbox that is written in quotes.
    excludedCommands: each(isPlain ? starts : bare).map((read) => `${read} *`),
  };
}

/** Brings the settings, in memory, to hold `wanted` for this copy. Returns the entries that are then ours. */
function reconcile(file: ClaudeSettings, path: string, wanted: Entries, restore: boolean): Entries {
  const [before, others] = [readAdded(path) ?? NONE, addedForOtherCopies(path)];
  const ours = { ...NONE };
  for (const name of LIST_NAMES) {
    const shared = others.flatMap((entries) => entries[name]);
    const present = file.list(name);
    const isUsers = (entry: string) =>
      present.includes(entry) && !before[name].includes(entry) && !shared.includes(entry);
    ours[name] = wanted[name].filter((entry) => !isUsers(entry));
    file.update(name, {
      // An upgrade does not put back what the user took out.
      add: ours[name].filter((entry) => restore || !before[name].includes(entry)),
      remove: before[name].filter((entry) => !ours[name].includes(entry) && !shared.includes(entry)),
    });
  }
  return ours;
}

export async function writeClaudePermissions(
  settings: Settings,
  location: SkillLocation,
  links: readonly string[],
  asked: boolean,
): Promise<void> {
  const [path, wanted] = [addedEntriesPath(settings, location), await wantedEntries(location, links)];
  const file = new ClaudeSettings(settings);
  const ours = reconcile(file, path, wanted, asked);
  const note = { version: FORMAT_VERSION, folder: location.folder, ...ours };
  file.save();
  writeOutputFile(path, `${JSON.stringify(note, undefined, 2)}\n`, { force: true });
}

export async function hasCurrentClaudePermissions(
  settings: Settings,
  location: SkillLocation,
  links: readonly string[],
): Promise<boolean> {
  const file = new ClaudeSettings(settings);
  reconcile(file, addedEntriesPath(settings, location), await wantedEntries(location, links), false);
  return !file.isChanged;
}

export function removeClaudePermissions(settings: Settings, location: SkillLocation): void {
  const [path, file] = [addedEntriesPath(settings, location), new ClaudeSettings(settings)];
  reconcile(file, path, NONE, false);
  file.save();
  rmSync(path, { force: true });
}
