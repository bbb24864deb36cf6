import { usageError } from "../../base/error.ts";
import { credentialedEndpoint } from "../../google/http.ts";
import type { Settings } from "../../state/settings.ts";

export const DEFAULT_DATABASE = "(default)";
const PRODUCTION = "https://firestore.googleapis.com";

export interface Endpoint {
  /** Scheme, host and port, without a trailing slash. */
  url: string;
  /** An emulator speaks plain HTTP and is never given a real token. */
  emulator: boolean;
}

/** `--emulator`, then FIRESTORE_EMULATOR_HOST or QUIVER_FIRESTORE_URL, then production. */
export function findEndpoint(settings: Settings, emulatorFlag?: string): Endpoint {
  const setting =
    emulatorFlag === undefined
      ? settings.find("FIRESTORE_EMULATOR_HOST", "QUIVER_FIRESTORE_URL")
      : { value: emulatorFlag, source: "--emulator" };
  if (!setting) return { url: PRODUCTION, emulator: false };
  if (setting.source.startsWith("QUIVER_FIRESTORE_URL"))
    return { url: credentialedEndpoint(setting), emulator: false };
  const address = setting.value.replace(/^http:\/\/|\/$/g, "");
  const url = /^([\w.-]+|\[[\da-f:]+\]):\d+$/i.test(address) ? URL.parse(`http://${address}`) : null;
  if (!url) {
    throw usageError(
      `${setting.source}: ${JSON.stringify(setting.value)} is not HOST:PORT`,
      "Write it like 127.0.0.1:8080.",
    );
  }
  return { url: url.origin, emulator: true };
}

/** A database id, which becomes part of a URL. */
export function parseDatabaseId(id: string): string {
  if (id === DEFAULT_DATABASE || /^[A-Za-z0-9][\w-]*$/.test(id)) return id;
  throw usageError(
    `${JSON.stringify(id)} is not a database id`,
    "Give '(default)' or an id from: fs-admin list-databases",
  );
}
