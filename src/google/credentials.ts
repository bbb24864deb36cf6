import { secret } from "../base/secrets.ts";
import type { Runtime } from "../state/runtime.ts";
import { ApiError } from "./api-error.ts";
import { findIdentity, type Identity } from "./identity.ts";
import { type AccessToken, isFresh, TokenCache } from "./token-cache.ts";

/** Signs requests as one identity. With a cached token, that costs no round trip and no auth library. */
export class Credentials {
  readonly identity: Identity;
  private readonly runtime: Runtime;
  private current: AccessToken | undefined;
  private minting: Promise<AccessToken> | undefined;

  constructor(runtime: Runtime, identity = findIdentity(runtime.settings)) {
    this.runtime = runtime;
    this.identity = identity;
  }

  get quotaProject(): string | undefined {
    const inFile = this.identity.kind === "file" ? this.identity.json.quota_project_id : undefined;
    return (
      this.runtime.settings.get("GOOGLE_CLOUD_QUOTA_PROJECT") ??
      (typeof inFile === "string" ? inFile : undefined)
    );
  }

  async headers(): Promise<Record<string, string>> {
    const { quotaProject } = this;
    const authorization = `Bearer ${(await this.accessToken()).token}`;
    return quotaProject ? { authorization, "x-goog-user-project": quotaProject } : { authorization };
  }

  async accessToken(): Promise<AccessToken> {
    const { identity } = this;
    if (identity.kind === "token") return { token: identity.token, expiresAt: Number.POSITIVE_INFINITY };
    this.current ??= this.cache().read();
    if (!this.current || !isFresh(this.current)) {
      // Requests in flight together share one token request.
      this.minting ??= this.mint(identity).finally(() => {
        this.minting = undefined;
      });
      this.current = await this.minting;
    }
    secret(this.current.token);
    return this.current;
  }

  /** Forgets the token after a 401. Returns whether a new one can be had. */
  invalidate(): boolean {
    if (this.identity.kind === "token") return false;
    this.current = undefined;
    this.cache().drop();
    return true;
  }

  /** Runs `call`, and once more with a new token after a 401. A 401 means that nothing was done. */
  async withFreshToken<T>(call: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await call();
      } catch (error) {
        if (!(error instanceof ApiError) || error.status !== "UNAUTHENTICATED") throw error;
        if (!this.invalidate()) {
          throw error.with({
            hint: `Set ${this.identity.source} to a new token: gcloud auth print-access-token`,
          });
        }
        if (tries === 2) throw error;
      }
    }
  }

  private async mint(identity: Exclude<Identity, { kind: "token" }>): Promise<AccessToken> {
    const token = await (await import("./mint-token.ts")).mintToken(identity, this.runtime);
    this.cache().write(token);
    return token;
  }

  private cache(): TokenCache {
    const { identity, runtime } = this;
    const content = identity.kind === "file" ? identity.text : (runtime.settings.env.GCE_METADATA_HOST ?? "");
    return new TokenCache(runtime.settings, identity.source, content);
  }
}
