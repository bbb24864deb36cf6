import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import * as z from "zod/mini";
import { DryRun } from "../../base/dry-run.ts";
import { Exit, messageOf, notFoundError, QuiverError, usageError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { didYouMean } from "../../base/nearest.ts";
import { DamagedStore } from "../../state/damage.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Store, type StoreSchema } from "../../state/store.ts";
import { subAgentCommand } from "../command-line.ts";
import { inheritedLineage } from "../permissions/lineage.ts";

const RUNS = join(".quiver", "runs");

const SCHEMA: StoreSchema = {
  name: "run",
  migrations: [
    `CREATE TABLE run (goal TEXT NOT NULL, started TEXT NOT NULL);
     CREATE TABLE steps (step TEXT PRIMARY KEY, text TEXT NOT NULL, state TEXT NOT NULL);
     CREATE TABLE attempts (id INTEGER PRIMARY KEY, agent TEXT NOT NULL, record TEXT NOT NULL);
     CREATE TABLE log (
       entry INTEGER PRIMARY KEY, time TEXT NOT NULL, agent TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL
     );
     CREATE TRIGGER log_is_never_changed BEFORE UPDATE ON log
       BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
     CREATE TRIGGER log_is_never_cut BEFORE DELETE ON log
       BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
     CREATE TRIGGER log_is_never_replaced BEFORE INSERT ON log
       WHEN EXISTS (SELECT 1 FROM log WHERE entry = NEW.entry)
       BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;`,
  ],
};

/** Out of git, and so out of the searches of agents, which would find one another's transcripts. */
const IGNORED = ["run.db*", "agents/*/*/*", "!agents/*/*/*.md"];

const Header = z.object({ goal: z.string(), started: z.string() });

/** Names become folder names, so they are plain, and in one letter case as on some file systems. */
export function parseName(text: string): string {
  if (/^[a-z0-9]([\w.-]{0,62}[a-z0-9])?$/i.test(text)) return text.toLowerCase();
  throw usageError(
    `${JSON.stringify(text.slice(0, 80))} is not a name`,
    "Use up to 64 letters, digits, dots, dashes and underscores, with a letter or digit at each end.",
  );
}

function runNamesIn(workspace: string): string[] {
  const folder = join(workspace, RUNS);
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => existsSync(join(folder, name, `${SCHEMA.name}.db`))).sort();
}

/** The working folder and those above it; then, for a specialist that has wandered off, its own. */
function workspacesInReach({ settings }: Runtime): string[] {
  const folders: string[] = [];
  for (let folder = process.cwd(); folders.at(-1) !== folder; folder = dirname(folder)) folders.push(folder);
  const own = inheritedLineage(settings.env)?.workspace;
  return own ? [...folders, own] : folders;
}

/** One goal's folder in a workspace: its plan, its log and its specialists. */
export class Run {
  readonly workspace: string;
  readonly name: string;
  readonly folder: string;
  readonly store: Store;

  static start(runtime: Runtime, name: string, goal: string): Run {
    const folder = join(RUNS, name);
    if (runtime.dryRun) throw new DryRun({ start: name, folder, goal });
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw usageError(`cannot make ${folder}: ${messageOf(error)}`, "Run this in a writable workspace.");
    }
    const run = new Run(process.cwd(), name);
    run.store.transaction(() => {
      if (run.store.get(Header, "SELECT * FROM run")) {
        throw new QuiverError({
          exit: Exit.conflict,
          code: "ALREADY_EXISTS",
          message: `the run ${name} already exists`,
          hint: `Choose another name, or pick it up with: ${subAgentCommand("show", name)}`,
        });
      }
      run.store.run("INSERT INTO run VALUES (?, ?)", goal, new Date().toISOString());
      writeOutputFile(join(folder, ".gitignore"), `${IGNORED.join("\n")}\n`, { force: true });
    });
    return run;
  }

  /** The nearest run of this name. */
  static find(runtime: Runtime, name: string): Run {
    const workspaces = workspacesInReach(runtime);
    const workspace = workspaces.find((folder) => runNamesIn(folder).includes(name));
    if (workspace) return new Run(workspace, name);
    throw notFoundError(
      `there is no run ${name} in this folder or above it`,
      `${didYouMean(name, workspaces.flatMap(runNamesIn))}List the runs with: sub-agent status`,
    );
  }

  /** The runs of the nearest workspace that has any. */
  static all(runtime: Runtime): Run[] {
    const workspace = workspacesInReach(runtime).find((folder) => runNamesIn(folder).length > 0);
    if (!workspace) return [];
    return runNamesIn(workspace).flatMap((name) => {
      try {
        return new Run(workspace, name);
      } catch (error) {
        if (!(error instanceof DamagedStore)) throw error;
        runtime.notice(`The run ${name} is left out: ${error.message}. ${error.hint}`);
        return [];
      }
    });
  }

  constructor(workspace: string, name: string) {
    this.workspace = workspace;
    this.name = name;
    this.folder = join(workspace, RUNS, name);
    // The folder stays as it is: its other files are the only record left of what was done and paid for.
    const hint =
      `Keep ${fromHere(this.folder)}: PLAN.md there holds the plan, and agents/ what each specialist did. ` +
      "Start a run under another name for the steps that are left.";
    this.store = Store.openIn(this.folder, SCHEMA, (damage) => damage.with({ hint }));
    this.store.verify("SELECT 1 FROM attempts WHERE NOT json_valid(record)");
  }

  get header(): z.infer<typeof Header> {
    const header = this.store.get(Header, "SELECT * FROM run");
    if (header) return header;
    throw notFoundError(
      `the run ${this.name} was interrupted as it started`,
      `Run: ${subAgentCommand("start", this.name)} --goal TEXT`,
    );
  }

  /** A path as a specialist sees it, from the workspace. */
  fromWorkspace(path: string): string {
    return relative(this.workspace, path).replaceAll(sep, "/");
  }
}

/** A path as we print it. Hosts refuse commands that pass back an absolute path from earlier output. */
export function fromHere(path: string): string {
  return relative(process.cwd(), path).replaceAll(sep, "/");
}
