import { existsSync } from "node:fs";
import type { Runtime } from "../../state/runtime.ts";
import type { Settings } from "../../state/settings.ts";
import { type Backend, modelName } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { chooseModel } from "../client/models.ts";

/** A shorter secret would give too much of itself away. */
const SHORTEST_SHOWN = 20;

function masked(secret: string): string {
  return `…${secret.length >= SHORTEST_SHOWN ? secret.slice(-4) : ""}`;
}

function describeCredentials({ key, credentials }: Backend, settings: Settings) {
  if (key) {
    const other = settings.find("GEMINI_API_KEY");
    const ignored = other && other.value.trim() !== key.value ? other.source : undefined;
    return { kind: "api_key", source: key.source, key: masked(key.value), ignored };
  }
  if (!credentials) return { kind: "none" };
  const { identity, quotaProject } = credentials;
  const { source } = identity;
  if (identity.kind === "token")
    return { kind: "access_token", source, token: masked(identity.token), quotaProject };
  if (identity.kind === "metadata") return { kind: "metadata", source, quotaProject };
  return { kind: identity.json.type, source, email: identity.json.client_email, quotaProject };
}

/** What a call would use, and where each choice comes from. */
export function describeSetup({ settings }: Runtime, backend: Backend) {
  const { kind, chosenBy, endpoint, account, project, location } = backend;
  return {
    backend: kind,
    chosenBy,
    endpoint,
    account,
    credentials: describeCredentials(backend, settings),
    project,
    location,
    models: { text: chooseModel(settings, "text"), image: chooseModel(settings, "image") },
    configFile: existsSync(settings.configPath) ? settings.configPath : undefined,
    stateDir: settings.stateDir,
  };
}

/** One call that costs nothing. Listing models on Vertex AI would not touch the project; counting tokens does. */
export async function checkAccess(gemini: Gemini, { settings }: Runtime): Promise<void> {
  const { backend } = gemini;
  const request =
    backend.kind === "gemini"
      ? { path: "models", query: { pageSize: 1 } }
      : {
          path: `${modelName(backend, chooseModel(settings, "text"))}:countTokens`,
          body: { contents: [{ role: "user", parts: [{ text: "ping" }] }] },
        };
  await gemini.transport().json(request);
}
