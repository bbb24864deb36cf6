import { join } from "node:path";
import { existsSync } from "#platform/fs.ts";
import { Exit, messageOf, QuiverError } from "../base/error.ts";
import { MIB, readText } from "../base/files/input-file.ts";
import { isRecord, tryParseJson } from "../base/json/json.ts";
import { secret } from "../base/secrets.ts";
import type { Setting, Settings } from "../state/settings.ts";
import { gcloudFolder } from "./gcloud.ts";

export const NO_CREDENTIALS = "no Google credentials were found";

export const SIGN_IN_HINT =
  "Run: gcloud auth application-default login (or set GOOGLE_APPLICATION_CREDENTIALS to a key file).";

/** Who we would call as. Finding out reads a file at most: no network, no auth library. */
export type Identity =
  | { kind: "token"; source: string; token: string }
  | { kind: "file"; source: string; text: string; json: Record<string, unknown> }
  | { kind: "metadata"; source: string };

export function credentialsError(message: string, hint = SIGN_IN_HINT, cause?: unknown): QuiverError {
  return new QuiverError({ exit: Exit.access, code: "UNAUTHENTICATED", message, hint, cause });
}

function keepSecret(json: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(json)) {
    if (isRecord(value)) keepSecret(value);
    else if (typeof value === "string" && /^(private_key|client_secret|refresh_token)$/.test(key))
      secret(value);
  }
}

/** Credentials from a file's path, or from the file's JSON given in the setting itself. */
export function fileIdentity({ value, source }: Setting): Identity {
  const inline = value.trimStart().startsWith("{");
  const named = inline || source === value ? source : `${value} (${source})`;
  let text = value;
  try {
    if (!inline) text = readText(value, MIB);
  } catch (error) {
    // The value is left out where it is too long for a path: it may be a key in some other encoding.
    throw credentialsError(`${source}: ${value.length > 300 ? "not a readable file" : messageOf(error)}`);
  }
  // A parser's message could quote the key, so none is passed on.
  const json = tryParseJson(text);
  if (!isRecord(json) || typeof json.type !== "string") {
    throw credentialsError(`${named} does not hold Google credentials: expected JSON with a "type"`);
  }
  keepSecret(json);
  return { kind: "file", source: named, text, json };
}

/** An access token from the environment, else Application Default Credentials in Google's order. */
export function findIdentity(settings: Settings): Identity {
  const fileVariable = "GOOGLE_APPLICATION_CREDENTIALS";
  const named = settings.find("GOOGLE_OAUTH_ACCESS_TOKEN", "CLOUDSDK_AUTH_ACCESS_TOKEN", fileVariable);
  if (named?.source.startsWith(fileVariable)) return fileIdentity(named);
  if (named) {
    const token = secret(named.value.trim());
    if (!/^[!-~]+$/.test(token)) throw credentialsError(`${named.source} does not hold an access token`);
    return { kind: "token", source: named.source, token };
  }
  const signedIn = join(gcloudFolder(settings), "application_default_credentials.json");
  if (existsSync(signedIn)) return fileIdentity({ value: signedIn, source: signedIn });
  return { kind: "metadata", source: "the metadata server" };
}
