import { dirname, join } from "node:path";
import { existsSync } from "#platform/fs.ts";
import { within } from "../base/error.ts";
import { MIB, readText } from "../base/files/input-file.ts";
import { blankComments } from "../base/json/comments.ts";
import { isRecord, parseJson } from "../base/json/json.ts";
import type { Setting, Settings } from "../state/settings.ts";

/** One of the Firebase CLI's files, which may hold comments. An absent or empty one has no keys. */
function readFirebaseFile(path: string): Record<string, unknown> {
  if (!existsSync(path)) return {};
  const text = blankComments(readText(path, 4 * MIB));
  const json = text.trim() === "" ? {} : within(path, () => parseJson(text));
  return isRecord(json) ? json : {};
}

function textMembers(json: unknown): Map<string, string> {
  const members = new Map<string, string>();
  for (const [key, value] of Object.entries(isRecord(json) ? json : {}))
    if (typeof value === "string" && value !== "") members.set(key, value);
  return members;
}

function andAbove(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...andAbove(dirname(folder))];
}

function nearestWith(file: string, folder: string): string | undefined {
  return andAbove(folder).find((candidate) => existsSync(join(candidate, file)));
}

export interface Aliases {
  /** The `.firebaserc` that they stand in. */
  source: string;
  projects: Map<string, string>;
}

function aliasesIn(folder: string): Aliases {
  const source = join(folder, ".firebaserc");
  return { source, projects: textMembers(readFirebaseFile(source).projects) };
}

/** The Firebase CLI works in the nearest folder with a `firebase.json`. */
function projectRoot(folder: string): string {
  return nearestWith("firebase.json", folder) ?? nearestWith(".firebaserc", folder) ?? folder;
}

export function firebaseAliases(folder: string): Aliases {
  return aliasesIn(projectRoot(folder));
}

/** What `firebase use` chose for a folder, or for one above it: an alias or an id. */
function activeProject({ configHome }: Settings, root: string): Setting | undefined {
  const store = join(configHome, "configstore", "firebase-tools.json");
  const active = textMembers(readFirebaseFile(store).activeProjects);
  const folder = andAbove(root).find((candidate) => active.has(candidate));
  const value = folder && active.get(folder);
  return value ? { value, source: `firebase use in ${folder}` } : undefined;
}

/** The `firebase` key, from before there was a `.firebaserc`. The CLI goes on without a file it cannot read. */
function legacyProject(root: string): Setting | undefined {
  const source = join(root, "firebase.json");
  try {
    const value = textMembers(readFirebaseFile(source)).get("firebase");
    return value ? { value, source } : undefined;
  } catch {
    return undefined;
  }
}

function defaultProject({ source, projects }: Aliases): Setting | undefined {
  const value = projects.size === 1 ? [...projects.values()][0] : projects.get("default");
  return value ? { value, source } : undefined;
}

/** The project that the Firebase CLI would take in `folder`. */
export function firebaseProject(settings: Settings, folder: string): Setting | undefined {
  const root = projectRoot(folder);
  const aliases = aliasesIn(root);
  const chosen = activeProject(settings, root) ?? legacyProject(root);
  if (!chosen) return defaultProject(aliases);
  return { ...chosen, value: aliases.projects.get(chosen.value) ?? chosen.value };
}

/** The default of the nearest `.firebaserc`, where that is not the one that the Firebase CLI reads. */
export function strayProject(folder: string): Setting | undefined {
  const nearest = nearestWith(".firebaserc", folder);
  return nearest && nearest !== projectRoot(folder) ? defaultProject(aliasesIn(nearest)) : undefined;
}
