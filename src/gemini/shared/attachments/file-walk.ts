import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import ignore, { type Ignore } from "ignore";
import picomatch from "picomatch";
import { messageOf, usageError } from "../../../base/error.ts";

/** The patterns of one ignore file, which hold for everything under `folder`. */
interface IgnoreRules {
  folder: string;
  patterns: Ignore;
}

const withSlashes = (path: string) => path.split(sep).join("/");

function rulesIn(folder: string): IgnoreRules[] {
  const files = [join(".git", "info", "exclude"), ".gitignore"]
    .map((name) => join(folder, name))
    .filter(existsSync);
  const lines = files.map((file) => readFileSync(file, "utf8").replace(/^\ufeff/, "")).join("\n");
  return files.length > 0 ? [{ folder, patterns: ignore({ ignorecase: false }).add(lines) }] : [];
}

/** As in git, the nearest file with a word on a path decides. */
function isIgnored(rules: readonly IgnoreRules[], path: string, isFolder: boolean): boolean {
  const verdicts = rules.map(({ folder, patterns }) =>
    patterns.test(withSlashes(relative(folder, path)) + (isFolder ? "/" : "")),
  );
  return verdicts.findLast(({ ignored, unignored }) => ignored || unignored)?.ignored ?? false;
}

/** The rules from above `start`: up to the repository's root, or outside one, up to the working folder. */
function inheritedRules(start: string): IgnoreRules[] {
  const chain = [start];
  for (let folder = start; dirname(folder) !== folder; folder = dirname(folder)) chain.push(dirname(folder));
  const root = chain.findIndex((folder) => existsSync(join(folder, ".git")));
  const above = chain.slice(1, (root >= 0 ? root : chain.indexOf(resolve())) + 1);
  // Someone who names an ignored folder means it.
  return above
    .reverse()
    .flatMap(rulesIn)
    .filter((rules) => !isIgnored([rules], start, true));
}

interface WalkOptions {
  depth: number;
  hidden: boolean;
}

function* walk(folder: string, inherited: IgnoreRules[], { depth, hidden }: WalkOptions): Generator<string> {
  const rules = [...inherited, ...rulesIn(resolve(folder))];
  const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (entry.name === ".git" || (entry.name.startsWith(".") && !hidden)) continue;
    if (isIgnored(rules, resolve(path), entry.isDirectory())) continue;
    if (entry.isFile()) yield path;
    else if (entry.isDirectory() && depth > 1) yield* walk(path, rules, { depth: depth - 1, hidden });
  }
}

function* filesUnder(folder: string, reach: WalkOptions): Generator<string> {
  try {
    yield* walk(folder, inheritedRules(resolve(folder)), reach);
  } catch (error) {
    throw usageError(
      `cannot list ${folder}: ${messageOf(error)}`,
      "Name the folders or files that can be read.",
    );
  }
}

/** The files under a folder, by name. Hidden ones, such as `.env`, ignored ones and links are left out. */
export function filesInFolder(folder: string): Iterable<string> {
  return filesUnder(folder, { depth: Number.POSITIVE_INFINITY, hidden: false });
}

/** The same for a glob, which takes hidden files where it spells the dot. */
export function* filesMatching(pattern: string): Generator<string> {
  const { base, glob } = picomatch.scan(withSlashes(pattern), { unescape: true });
  const folder = base || ".";
  if (!glob || !existsSync(folder)) return;
  const matches = picomatch(glob);
  const depth = glob.includes("**") ? Number.POSITIVE_INFINITY : glob.split("/").length;
  for (const path of filesUnder(folder, { depth, hidden: /(^|[/{,])\./.test(glob) })) {
    if (matches(withSlashes(relative(folder, path)))) yield path;
  }
}
