import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { QuiverError, usageError, within } from "../base/error.ts";
import { MIB, readText } from "../base/input-file.ts";
import { isRecord, parseJson } from "../base/json.ts";
import type { Runtime } from "../state/runtime.ts";
import type { Setting } from "../state/settings.ts";
import { gcloudProject } from "./gcloud.ts";
import { findIdentity, type Identity } from "./identity.ts";

const PROJECT_HINT = "Add --project ID, set GOOGLE_CLOUD_PROJECT, or run: gcloud config set project ID";

/** The default project in the nearest `.firebaserc`, from the working folder upwards. */
function firebaseProject(folder: string): Setting | undefined {
  const source = join(folder, ".firebaserc");
  if (!existsSync(source)) return dirname(folder) === folder ? undefined : firebaseProject(dirname(folder));
  const text = readText(source, MIB);
  const json = within(source, () => parseJson(text));
  const value = isRecord(json) && isRecord(json.projects) ? json.projects.default : undefined;
  return typeof value === "string" ? { value, source } : undefined;
}

/** Credentials are only a place to look here. What is wrong with them is told when they are used. */
function ignoringFaults(error: unknown): undefined {
  if (error instanceof QuiverError) return undefined;
  throw error;
}

export interface ProjectSearch {
  /** `--project`. */
  flag?: string;
  /** The identity in use, where it is not the default one. */
  identity?: Identity;
  /** Ask no server, as for an emulator. A dry run never does. */
  offline?: boolean;
}

async function discoverProject(runtime: Runtime, search: ProjectSearch): Promise<Setting | undefined> {
  let identity = search.identity;
  try {
    identity ??= findIdentity(runtime.settings);
  } catch (error) {
    ignoringFaults(error);
  }
  if (identity?.kind === "file" && typeof identity.json.project_id === "string") {
    return { value: identity.json.project_id, source: identity.source };
  }
  const local = gcloudProject(runtime.settings) ?? firebaseProject(process.cwd());
  if (local || identity?.kind !== "metadata" || search.offline || runtime.dryRun) return local;
  const { Credentials } = await import("./credentials.ts");
  const value = (await new Credentials(runtime, identity).accessToken().catch(ignoringFaults))?.project;
  return value === undefined ? undefined : { value, source: identity.source };
}

/** The flag, the settings, the credentials, gcloud's config, `.firebaserc`, then the metadata server. */
export async function findProject(runtime: Runtime, search: ProjectSearch = {}): Promise<Setting> {
  const project =
    search.flag === undefined
      ? (runtime.settings.find("GOOGLE_CLOUD_PROJECT", "GCLOUD_PROJECT") ??
        (await discoverProject(runtime, search)))
      : { value: search.flag, source: "--project" };
  if (!project) throw usageError("no Google Cloud project is set", PROJECT_HINT);
  // It becomes part of a URL. Older ids have a domain and a colon in front.
  if (!/^[A-Za-z0-9][\w.:-]*$/.test(project.value)) {
    throw usageError(`${project.source}: ${JSON.stringify(project.value)} is not a project id`, PROJECT_HINT);
  }
  return project;
}
