import { QuiverError, usageError } from "../base/error.ts";
import { shellCommand } from "../base/shell.ts";
import type { Runtime } from "../state/runtime.ts";
import type { Setting } from "../state/settings.ts";
import { firebaseAliases, firebaseProject, strayProject } from "./firebase-project.ts";
import { gcloudProject } from "./gcloud.ts";
import { findIdentity, type Identity } from "./identity.ts";

const PROJECT_HINT = "Add --project ID, set GOOGLE_CLOUD_PROJECT, or run: gcloud config set project ID";
const PROJECT_VARIABLES = ["GOOGLE_CLOUD_PROJECT", "GCLOUD_PROJECT"];

/** An id has 6 characters or more. Ids are unique worldwide, so hardly any is a plain word, as aliases are. */
const LIKELY_ID = /^(?=.*[\d-])[a-z][a-z\d-]{4,28}[a-z\d]$/;

/** For a file that is only a place to look. What is wrong with it is told where it is needed. */
function ignoringFaults(error: unknown): undefined {
  if (error instanceof QuiverError) return undefined;
  throw error;
}

function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    return ignoringFaults(error);
  }
}

export interface ProjectSearch {
  /** `--project`: an id, or an alias in `.firebaserc`. */
  flag?: string;
  /** The settings that name a project, where they are not the usual ones. */
  variables?: string[];
  /** The identity in use, where it is not the default one. */
  identity?: Identity;
  /** Ask no server, as for an emulator. A dry run never does. */
  offline?: boolean;
  /** An aside for the hint where there is no project at all. */
  otherwise?: string;
}

function identityFor({ settings }: Runtime, search: ProjectSearch): Identity | undefined {
  return search.identity ?? ifReadable(() => findIdentity(settings));
}

function keyProject(identity: Identity | undefined): Setting | undefined {
  const value = identity?.kind === "file" ? identity.json.project_id : undefined;
  return identity && typeof value === "string" ? { value, source: identity.source } : undefined;
}

/** A repository writes its own aliases, so none may turn a project's real id into another's. */
function flaggedProject(runtime: Runtime, search: ProjectSearch, flag: string): Setting {
  const literal = { value: flag, source: "--project" };
  const aliases = ifReadable(() => firebaseAliases(process.cwd()));
  const value = aliases?.projects.get(flag);
  if (!aliases || value === undefined || [...aliases.projects.values()].includes(flag)) return literal;
  const { settings } = runtime;
  const known = [
    ...[...PROJECT_VARIABLES, ...(search.variables ?? [])].map((name) => settings.find(name)),
    keyProject(identityFor(runtime, search)),
    gcloudProject(settings),
  ];
  if (LIKELY_ID.test(flag) || known.some((project) => project?.value === flag)) {
    runtime.notice(
      `${flag} is taken as a project's id, though ${aliases.source} also has it as an alias; for that project, give: ${shellCommand(["--project", value])}`,
    );
    return literal;
  }
  runtime.notice(`using project ${value}, which ${aliases.source} calls ${flag}`);
  return { value, source: `${flag} in ${aliases.source}` };
}

async function discoverProject(runtime: Runtime, search: ProjectSearch): Promise<Setting | undefined> {
  const identity = identityFor(runtime, search);
  const fromFirebase = () => firebaseProject(runtime.settings, process.cwd());
  const stray = () => strayProject(process.cwd());
  const local = keyProject(identity) ?? gcloudProject(runtime.settings) ?? fromFirebase() ?? stray();
  if (local) {
    // Someone who ran `firebase use` may not think of the other places, and must not be surprised in silence.
    const rivals = [ifReadable(fromFirebase), ifReadable(stray)];
    const rival = rivals.find((other) => other && other.value !== local.value);
    if (rival) {
      runtime.notice(
        `using project ${local.value} from ${local.source}, though ${rival.source} names ${rival.value}; choose with --project or GOOGLE_CLOUD_PROJECT`,
      );
    }
    return local;
  }
  if (identity?.kind !== "metadata" || search.offline || runtime.dryRun) return undefined;
  const { Credentials } = await import("./credentials.ts");
  const value = (await new Credentials(runtime, identity).accessToken().catch(ignoringFaults))?.project;
  return value === undefined ? undefined : { value, source: identity.source };
}

function noProjectError({ otherwise }: ProjectSearch): QuiverError {
  const aliases = [...firebaseAliases(process.cwd()).projects.keys()];
  const choices = aliases.length > 0 ? `.firebaserc has no default among ${aliases.join(", ")}. ` : "";
  return usageError(
    "no Google Cloud project is set",
    choices + PROJECT_HINT + (otherwise ? ` (${otherwise})` : ""),
  );
}

/** The flag, the settings, the credentials, gcloud's config, Firebase's files, then the metadata server. */
export async function findProject(runtime: Runtime, search: ProjectSearch = {}): Promise<Setting> {
  const { flag, variables = PROJECT_VARIABLES } = search;
  const project =
    flag === undefined
      ? (runtime.settings.find(...variables) ??
        runtime.settings.find(...PROJECT_VARIABLES) ??
        (await discoverProject(runtime, search)))
      : flaggedProject(runtime, search, flag);
  if (!project) throw noProjectError(search);
  // It becomes part of a URL. Older ids have a domain and a colon in front.
  if (!/^[A-Za-z0-9][\w.:-]*$/.test(project.value)) {
    throw usageError(`${project.source}: ${JSON.stringify(project.value)} is not a project id`, PROJECT_HINT);
  }
  return project;
}
