import { type AuthClient, Compute, GoogleAuth, gcpMetadata } from "google-auth-library";
import { messageOf, QuiverError } from "../base/error.ts";
import { LONGEST_TIMER, SECOND } from "../base/time.ts";
import type { Runtime } from "../state/runtime.ts";
import { apiError } from "./api-error.ts";
import { credentialedEndpoint, DEFAULT_TIMEOUT_MS, NetworkError } from "./http.ts";
import { credentialsError, type Identity, NO_CREDENTIALS, SIGN_IN_HINT } from "./identity.ts";
import type { AccessToken } from "./token-cache.ts";

const SCOPES = ["https://www.googleapis.com/auth/cloud-platform"];
const GOOGLE_TOKEN_URL = "https://oauth2.googleapis.com/token";
/** Off Google Cloud the metadata address may swallow packets, and "no credentials" must come quickly. */
const METADATA_PATIENCE_MS = 3 * SECOND;

async function tokenOf(client: AuthClient): Promise<AccessToken> {
  const { token } = await client.getAccessToken();
  if (!token) throw new Error("the reply held no access token");
  return { token, expiresAt: client.credentials.expiry_date ?? 0 };
}

async function fromFile(
  identity: Extract<Identity, { kind: "file" }>,
  runtime: Runtime,
): Promise<AccessToken> {
  const { json, source } = identity;
  // Google's other libraries honour the file's token_uri. Node's does not.
  const tokenUrl =
    typeof json.token_uri === "string"
      ? credentialedEndpoint({ value: json.token_uri, source: `token_uri in ${source}` })
      : GOOGLE_TOKEN_URL;

  // The library wraps every fault alike, so we note here the ones that are not the credentials' own.
  let outage: QuiverError | undefined;
  const fetchImplementation: typeof fetch = async (input, init) => {
    const url = String(input) === GOOGLE_TOKEN_URL ? tokenUrl : String(input);
    const timeout = AbortSignal.timeout(Math.min(runtime.timeoutMs ?? DEFAULT_TIMEOUT_MS, LONGEST_TIMER));
    try {
      const { method, headers, body } = init ?? {};
      const response = await fetch(url, {
        method,
        headers,
        body,
        signal: AbortSignal.any([runtime.signal, timeout]),
      });
      outage = response.status >= 500 || response.status === 429 ? apiError(response.status, "") : undefined;
      return response;
    } catch (error) {
      outage = new NetworkError(url, error);
      throw error;
    }
  };

  try {
    const auth = new GoogleAuth({ scopes: SCOPES });
    const client = auth.fromJSON(json, { transporterOptions: { fetchImplementation } });
    client.transporter.defaults.fetchImplementation = fetchImplementation;
    if ("sourceClient" in client) {
      // An impersonated identity signs in through a second client, which is built without our options.
      const inner: AuthClient = Reflect.get(client, "sourceClient");
      inner.transporter.defaults.fetchImplementation = fetchImplementation;
    }
    if ("scopes" in client) client.scopes = SCOPES;
    return await tokenOf(client);
  } catch (error) {
    runtime.signal.throwIfAborted();
    // A plain error: a failed sign-in must not look like a write of unknown outcome.
    if (outage)
      throw new QuiverError({ ...outage, message: `cannot get an access token: ${outage.message}` });
    throw credentialsError(
      `the credentials in ${source} were refused: ${messageOf(error)}`,
      SIGN_IN_HINT,
      error,
    );
  }
}

async function fromMetadataServer({ settings }: Runtime): Promise<AccessToken> {
  const ask = async () => {
    const named = settings.env.GCE_METADATA_HOST || settings.env.GCE_METADATA_IP;
    if (!named && !(await gcpMetadata.isAvailable())) return undefined;
    const [token, project] = await Promise.all([
      tokenOf(new Compute()),
      gcpMetadata.project<string>("project-id"),
    ]);
    return { ...token, project };
  };
  const giveUp = new Promise<undefined>((resolve) =>
    setTimeout(resolve, METADATA_PATIENCE_MS, undefined).unref(),
  );
  const token = await Promise.race([ask(), giveUp]).catch((error: unknown) => {
    throw credentialsError(`the metadata server gave no token: ${messageOf(error)}`, SIGN_IN_HINT, error);
  });
  if (!token) throw credentialsError(NO_CREDENTIALS);
  return token;
}

/** Gets a new access token. This is the only module that loads the auth library. */
export function mintToken(
  identity: Exclude<Identity, { kind: "token" }>,
  runtime: Runtime,
): Promise<AccessToken> {
  return identity.kind === "file" ? fromFile(identity, runtime) : fromMetadataServer(runtime);
}
