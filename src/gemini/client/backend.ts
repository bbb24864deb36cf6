import { digest } from "../../base/digest.ts";
import { usageError } from "../../base/error.ts";
import { secret } from "../../base/secrets.ts";
import type { Credentials } from "../../google/credentials.ts";
import { credentialedEndpoint } from "../../google/http.ts";
import { credentialsError } from "../../google/identity.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Setting, Settings } from "../../state/settings.ts";

export type BackendKind = "gemini" | "vertex";

export interface BackendFlags {
  backend?: BackendKind;
  project?: string;
  location?: string;
  /** Where to go in place of Vertex AI's `global`, for a service that is not there, unless --location names it. */
  insteadOfGlobal?: string;
}

/** Where calls go, and as whom. Resolving one needs no credentials, so that a dry run does not. */
export interface Backend {
  kind: BackendKind;
  /** The flag or setting that decided `kind`. */
  chosenBy: string;
  /** Scheme and host, without a trailing slash. */
  endpoint: string;
  /** The SDK's default, v1, lacks features that we use. */
  apiVersion: "v1beta" | "v1beta1";
  /** Whose quota a call draws on: `key:` and a fingerprint, or `PROJECT/LOCATION`. Safe to store and print. */
  account: string;
  key?: Setting;
  credentials?: Credentials;
  project?: Setting;
  location?: Setting;
}

export const KEY_HINT =
  "Set GEMINI_API_KEY to a key from https://aistudio.google.com/apikey, or use --backend vertex. Check with: gen-quota doctor";

const KEYS = ["GOOGLE_API_KEY", "GEMINI_API_KEY"];
const PROJECTS = ["VERTEX_PROJECT_ID", "GOOGLE_CLOUD_PROJECT"];

function chooseKind(settings: Settings, flags: BackendFlags): Pick<Backend, "kind" | "chosenBy"> {
  const vertexFlag = flags.project ? "--project" : flags.location && "--location";
  if (flags.backend === "gemini" && vertexFlag) {
    throw usageError(
      `${vertexFlag} has no meaning with --backend gemini`,
      "An API key belongs to one project. Drop one of the two flags.",
    );
  }
  if (flags.backend) return { kind: flags.backend, chosenBy: "--backend" };
  if (vertexFlag) return { kind: "vertex", chosenBy: vertexFlag };
  const toggle = settings.find("GOOGLE_GENAI_USE_ENTERPRISE", "GOOGLE_GENAI_USE_VERTEXAI");
  if (toggle) {
    const [name = ""] = toggle.source.split(" ");
    return { kind: settings.isOn(name) ? "vertex" : "gemini", chosenBy: toggle.source };
  }
  // GOOGLE_CLOUD_PROJECT is set for many other reasons, and must not start a bill on that project.
  const clue = settings.find(...KEYS, "VERTEX_PROJECT_ID", "VERTEX_SERVICE_ACCOUNT");
  return {
    kind: clue?.source.startsWith("VERTEX") ? "vertex" : "gemini",
    chosenBy: clue?.source ?? "default",
  };
}

function keyed(found: Setting | undefined): Pick<Backend, "key" | "account"> {
  if (!found) return { account: "key:none" };
  const value = secret(found.value.trim());
  return { key: { ...found, value }, account: `key:${digest(value).slice(0, 12)}` };
}

function endpointFrom(setting: Setting | undefined, host: string): string {
  return setting ? credentialedEndpoint(setting) : `https://${host}`;
}

function vertexHost(location: string): string {
  if (location === "global") return "aiplatform.googleapis.com";
  return /^(us|eu)$/.test(location)
    ? `aiplatform.${location}.rep.googleapis.com`
    : `${location}-aiplatform.googleapis.com`;
}

function findLocation(settings: Settings, flag: string | undefined): Setting {
  const found = flag
    ? { value: flag, source: "--location" }
    : settings.find("VERTEX_LOCATION", "GOOGLE_CLOUD_LOCATION");
  if (!found) return { value: "global", source: "default" };
  // It becomes part of a host name, which is then sent a token.
  if (/^[a-z][a-z0-9-]*$/i.test(found.value)) return { ...found, value: found.value.toLowerCase() };
  throw usageError(
    `${found.source}: ${JSON.stringify(found.value)} is not a location`,
    "Write it like global or us-central1.",
  );
}

async function resolveVertex(
  runtime: Runtime,
  flags: BackendFlags,
): Promise<Omit<Backend, "kind" | "chosenBy">> {
  const { settings } = runtime;
  const [{ Credentials }, { fileIdentity, findIdentity }, { findProject }] = await Promise.all([
    import("../../google/credentials.ts"),
    import("../../google/identity.ts"),
    import("../../google/project.ts"),
  ]);
  const serviceAccount = settings.find("VERTEX_SERVICE_ACCOUNT", "GOOGLE_APPLICATION_CREDENTIALS");
  const identity = serviceAccount?.source.startsWith("VERTEX")
    ? fileIdentity(serviceAccount)
    : findIdentity(settings);
  const named = flags.project || settings.get(...PROJECTS);
  const customEndpoint = settings.find("GOOGLE_VERTEX_BASE_URL");

  const expressKey = !named && identity.kind === "metadata" ? settings.find("GOOGLE_API_KEY") : undefined;
  if (expressKey) {
    return {
      apiVersion: "v1beta1",
      endpoint: endpointFrom(customEndpoint, vertexHost("global")),
      ...keyed(expressKey),
    };
  }
  const found = findLocation(settings, flags.location);
  const elsewhere = found.value === "global" && !flags.location ? flags.insteadOfGlobal : undefined;
  const location = elsewhere ? { value: elsewhere, source: "default" } : found;
  const project = await findProject(runtime, {
    flag: flags.project || undefined,
    variables: PROJECTS,
    identity,
  });
  return {
    apiVersion: "v1beta1",
    endpoint: endpointFrom(customEndpoint, vertexHost(location.value)),
    account: `${project.value}/${location.value}`,
    credentials: new Credentials(runtime, identity),
    project,
    location,
  };
}

/** Flags, then the environment, then the config file. Nothing is remembered between runs. */
export async function resolveBackend(runtime: Runtime, flags: BackendFlags): Promise<Backend> {
  const { settings } = runtime;
  const choice = chooseKind(settings, flags);
  if (choice.kind === "vertex") return { ...choice, ...(await resolveVertex(runtime, flags)) };
  const endpoint = endpointFrom(settings.find("GOOGLE_GEMINI_BASE_URL"), "generativelanguage.googleapis.com");
  return { ...choice, apiVersion: "v1beta", endpoint, ...keyed(settings.find(...KEYS)) };
}

export async function authHeaders({ key, credentials }: Backend): Promise<Record<string, string>> {
  if (credentials) return credentials.headers();
  if (!key) throw credentialsError("no Gemini API key is set", KEY_HINT);
  if (!/^[!-~]+$/.test(key.value)) throw credentialsError(`${key.source} does not hold an API key`, KEY_HINT);
  return { "x-goog-api-key": key.value };
}

/** A name as requests spell it: on Vertex AI, under the project and location unless it names its own. */
export function resourceName({ project, location }: Backend, path: string): string {
  if (!project || !location || path.startsWith("projects/")) return path;
  return `projects/${project.value}/locations/${location.value}/${path}`;
}

/** A model's name under a project on Vertex AI, where `PUBLISHER/MODEL` is short for a publisher's model. */
export function vertexModel(model: string): string {
  if (/^(projects|publishers|endpoints|models)\//.test(model)) return model;
  const [name, publisher = "google"] = model.split("/", 2).reverse();
  return `publishers/${publisher}/models/${name}`;
}

/** `models/M`, or the publisher's model on Vertex AI. A resource name stays as it is. */
export function modelName(backend: Backend, model: string): string {
  if (backend.kind === "vertex") return resourceName(backend, vertexModel(model));
  return model.includes("/") ? model : `models/${model}`;
}

/** Whether this is a Vertex AI region that lacks the Interactions API. */
export function lacksInteractions({ location }: Backend): boolean {
  return location !== undefined && !/^(global|us|eu)$/.test(location.value);
}

export const INTERACTIONS_LOCATIONS =
  "Vertex AI has the Interactions API only in global, us and eu. Add one of them as --location, if your data may go there.";

/** The flags that led to a backend, for a hint whose command must reach the same one. */
export function backendWords({ backend, project, location }: BackendFlags): string[] {
  return Object.entries({ backend, project, location }).flatMap(([name, value]) =>
    value ? [`--${name}`, value] : [],
  );
}
