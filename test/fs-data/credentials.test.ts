import { createVerify, generateKeyPairSync } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { describe, expect, it } from "vitest";
import { listen, replyError, replyJson, serve } from "../support/loopback.ts";
import { certificate, serveTls, tunnelTo } from "../support/tls.ts";
import { anyEmulator, database } from "./support/firestore.ts";
import { answer, forward, relay } from "./support/relay.ts";

const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
const IMPERSONATE =
  "https://iamcredentials.googleapis.com/v1/projects/-/serviceAccounts/bot@p.iam.gserviceaccount.com:generateAccessToken";

const user = {
  type: "authorized_user",
  client_id: "id",
  client_secret: "client-secret-1",
  refresh_token: "refresh-token-1",
};
const serviceAccount = {
  type: "service_account",
  client_email: "key@p.iam.gserviceaccount.com",
  private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
};

/** Who a token request proves the caller to be, if anyone. */
function identify({ url, text, json, headers }, issued) {
  const form = new URLSearchParams(text);
  if (url.endsWith(":generateAccessToken"))
    return issued.has(headers.authorization) && json.scope.includes(SCOPE) && "bot";
  if (form.has("refresh_token")) return form.get("refresh_token").startsWith("refresh-token") && "user";
  if (form.has("subject_token")) return form.get("subject_token") === "oidc-token" && "workload";
  const [header, claims, signature] = form.get("assertion").split(".");
  const signed = createVerify("RSA-SHA256")
    .update(`${header}.${claims}`)
    .verify(publicKey, signature, "base64url");
  return signed && JSON.parse(Buffer.from(claims, "base64url")).scope === SCOPE && "key";
}

/** Google's token services and an authenticating Firestore, over TLS and through a proxy, under their real names. */
async function google(credentials, { lifetime = 3600 } = {}) {
  const box = await database(undefined, { "c/d": { v: 1 } });
  delete box.env.FIRESTORE_EMULATOR_HOST;
  const issued = new Set();
  let serial = 0;
  const server = await serveTls(box, async (request, response) => {
    if (request.url.includes("/databases/")) {
      if (issued.has(request.headers.authorization))
        return answer(response, await forward(anyEmulator, request));
      return replyError(
        response,
        401,
        "UNAUTHENTICATED",
        `bad credentials: ${request.headers.authorization}`,
      );
    }
    const who = identify(request, issued);
    if (!who)
      return replyJson(
        response,
        { error: "invalid_grant", error_description: "Token has been expired or revoked." },
        400,
      );
    const token = `access-${who}-${++serial}`;
    issued.add(`Bearer ${token}`);
    const expireTime = new Date(Date.now() + lifetime * 1000).toISOString();
    replyJson(response, {
      access_token: token,
      expires_in: lifetime,
      token_type: "Bearer",
      accessToken: token,
      expireTime,
    });
  });
  const tunnels = await tunnelTo(box, server);
  if (credentials) box.env.GOOGLE_APPLICATION_CREDENTIALS = box.write("../key.json", credentials);
  /** Reads the document, and returns the requests that took. */
  const read = async () => {
    expect(await box.ok(["get", "c/d"])).toMatchObject({ record: { data: { v: 1 } }, stderr: "" });
    return server.requests.splice(0);
  };
  return { box, server, tunnels, issued, read };
}

const bearer = (requests) => requests.at(-1).headers.authorization;

describe("Application Default Credentials", () => {
  const external = {
    type: "external_account",
    audience: "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/pool/providers/oidc",
    subject_token_type: "urn:ietf:params:oauth:token-type:jwt",
    token_url: "https://sts.googleapis.com/v1/token",
    credential_source: { file: "subject.txt" },
  };
  it.each([
    ["a user", user, "user"],
    ["a service account", serviceAccount, "key"],
    [
      "an impersonated account",
      {
        type: "impersonated_service_account",
        source_credentials: user,
        service_account_impersonation_url: IMPERSONATE,
      },
      "bot",
    ],
    ["an external account", external, "workload"],
    [
      "an external account that impersonates",
      { ...external, service_account_impersonation_url: IMPERSONATE },
      "bot",
    ],
  ])("sign in %s once, so that the next run is one round trip", async (_, credentials, who) => {
    const { box, read, tunnels } = await google(credentials);
    box.write("subject.txt", "oidc-token");
    const cold = await read();
    expect(bearer(cold)).toMatch(`Bearer access-${who}-`);
    expect(tunnels).toContain("firestore.googleapis.com:443");
    const warm = await read();
    expect([warm.length, bearer(warm)]).toEqual([1, bearer(cold)]);
  });

  it("come from gcloud's file, with its quota project unless the environment names one", async () => {
    const { box, read } = await google();
    box.write("../home/.config/gcloud/application_default_credentials.json", {
      ...user,
      quota_project_id: "from-file",
    });
    expect((await read()).at(-1).headers["x-goog-user-project"]).toBe("from-file");
    box.env.GOOGLE_CLOUD_QUOTA_PROJECT = "from-env";
    expect((await read()).at(-1).headers["x-goog-user-project"]).toBe("from-env");
  });

  it("come from a metadata server, with the project", async () => {
    const { box, read, issued } = await google();
    issued.add("Bearer access-vm");
    const metadata = await serve(({ url, headers }, response) => {
      if (headers["metadata-flavor"] !== "Google") return response.writeHead(403).end();
      const body = url.endsWith("project-id")
        ? box.project
        : JSON.stringify({ access_token: "access-vm", expires_in: 3600 });
      response.writeHead(200, { "metadata-flavor": "Google" }).end(body);
    });
    Object.assign(box.env, { GCE_METADATA_HOST: metadata.host, GOOGLE_CLOUD_PROJECT: "" });
    await read();
    const asked = metadata.requests.length;
    await read();
    expect(metadata.requests).toHaveLength(asked);
  });

  it("use the key's own token_uri, and another endpoint over TLS with no proxy", async () => {
    const { box, server, read, tunnels } = await google();
    box.env.GOOGLE_APPLICATION_CREDENTIALS = box.write("../key.json", {
      ...serviceAccount,
      token_uri: `${server.url}/token`,
    });
    box.env.QUIVER_FIRESTORE_URL = server.url;
    expect(await read()).toHaveLength(2);
    expect(tunnels).toEqual([]);
  });

  it("sign a watch, over TLS and through the proxy", async () => {
    const { box, read } = await google(user);
    await read();
    const { cert, private: key } = await certificate();
    const front = createTlsServer({ cert, key, ALPNProtocols: ["h2"] }, (client) => {
      const emulator = connect(Number(anyEmulator.host.split(":")[1]), "127.0.0.1");
      client
        .on("error", () => {})
        .pipe(emulator)
        .on("error", () => {})
        .pipe(client);
    });
    const tunnels = await tunnelTo(box, { host: await listen(front) });
    const { record } = await box.ok(["watch", "c/d", "--max-events", "1"], {
      env: { GOOGLE_OAUTH_ACCESS_TOKEN: "owner" },
    });
    expect([record.data, tunnels]).toEqual([{ v: 1 }, ["firestore.googleapis.com:443"]]);
  });
});

describe("the token cache", () => {
  it("is private to the user", async () => {
    const { box, read } = await google(user);
    await read();
    const folder = join(box.stateDir, "tokens");
    const modes = [box.stateDir, folder, join(folder, readdirSync(folder)[0])].map(
      (path) => statSync(path).mode & 0o777,
    );
    expect(modes).toEqual([0o700, 0o700, 0o600]);
  });

  it("drops a token after a 401, and when the credentials change", async () => {
    const { box, read, issued } = await google(user);
    await read();
    issued.clear();
    expect(bearer(await read())).toBe("Bearer access-user-2");
    box.write("../key.json", { ...user, refresh_token: "refresh-token-2" });
    expect(bearer(await read())).toBe("Bearer access-user-3");
  });

  it("does not use a token that is about to expire", async () => {
    const { read } = await google(user, { lifetime: 30 });
    expect(bearer(await read())).not.toBe(bearer(await read()));
  });

  it("is done without where the state folder cannot be written", async () => {
    const { box, read } = await google(user);
    box.env.QUIVER_STATE_DIR = join(box.write("file", ""), "state");
    expect(await read()).toHaveLength(2);
  });
});

describe("faults", () => {
  it("with no credentials, exits 3 with the command that fixes it, but --dry-run works", async () => {
    const { box, server } = await google();
    expect(await box.run(["get", "c/d"])).toMatchObject({
      code: 3,
      error: {
        message: "no Google credentials were found",
        hint: expect.stringContaining("gcloud auth application-default login"),
      },
    });
    expect((await box.ok(["set", "c/d", "--data", "{}", "--dry-run"])).record.dryRun).toBe(true);
    expect(server.requests).toEqual([]);
  });

  it("with a revoked sign-in or a broken key file, exits 3 and prints no secret", async () => {
    const { box } = await google({ ...user, refresh_token: "revoked-secret" });
    const revoked = await box.run(["get", "c/d"], { env: { QUIVER_DEBUG: "1" } });
    expect([revoked.code, revoked.error.message]).toEqual([3, expect.stringContaining("invalid_grant")]);
    box.write("../key.json", '{"private_key":"broken-secret" oops');
    const broken = await box.run(["get", "c/d"], { env: { QUIVER_DEBUG: "1" } });
    expect(broken.code).toBe(3);
    expect(revoked.stderr + broken.stderr).not.toMatch(/revoked-secret|broken-secret|client-secret/);
  });

  it("uses an access token from the environment, and keeps it out of an error that echoes it", async () => {
    const { box, read, issued } = await google(user);
    box.env.GOOGLE_OAUTH_ACCESS_TOKEN = "token-from-env";
    const { code, stderr, error } = await box.run(["get", "c/d"]);
    expect([code, error.hint]).toEqual([3, expect.stringContaining("GOOGLE_OAUTH_ACCESS_TOKEN")]);
    expect(stderr).not.toContain("token-from-env");
    issued.add("Bearer token-from-env");
    expect(bearer(await read())).toBe("Bearer token-from-env");
  });

  it("refuses a certificate that it does not trust, and plain HTTP to another machine", async () => {
    const { box, server } = await google();
    Object.assign(box.env, { GOOGLE_OAUTH_ACCESS_TOKEN: "token-from-env", NODE_EXTRA_CA_CERTS: "" });
    expect((await box.run(["get", "c/d"])).error).toMatchObject({ code: "UNTRUSTED_CERTIFICATE" });
    expect(
      (await box.run(["get", "c/d"], { env: { QUIVER_FIRESTORE_URL: "http://firestore.invalid" } })).code,
    ).toBe(2);
    expect(server.requests).toEqual([]);
  });

  it("never gives an emulator a real token", async () => {
    const box = await database();
    const proxy = await relay(box);
    await box.ok(["list", "c"], { env: { GOOGLE_OAUTH_ACCESS_TOKEN: "token-from-env" } });
    expect(bearer(proxy.requests)).toBe("Bearer owner");
  });
});

it("takes the project from the flag, the environment, the config file, the key, gcloud and .firebaserc, in that order", async () => {
  const box = await database();
  box.env.GOOGLE_CLOUD_PROJECT = "";
  const project = async (...flags) =>
    (await box.ok(["list", "c", "--dry-run", ...flags])).record.url.split("/")[5];
  expect(await box.run(["list", "c"])).toMatchObject({
    code: 2,
    error: { hint: expect.stringContaining("--project") },
  });

  box.write(".firebaserc", { projects: { default: "from-firebase" } });
  expect(await project()).toBe("from-firebase");
  box.write("../home/.config/gcloud/active_config", "work");
  box.write(
    "../home/.config/gcloud/configurations/config_work",
    "[billing]\nproject = no\n[core]\naccount = a\nproject = from-gcloud\n",
  );
  expect(await project()).toBe("from-gcloud");
  box.env.GOOGLE_APPLICATION_CREDENTIALS = box.write("../key.json", {
    ...serviceAccount,
    project_id: "from-key",
  });
  expect(await project()).toBe("from-key");
  box.writeConfig({ version: 1, env: { GOOGLE_CLOUD_PROJECT: "from-config" } });
  expect(await project()).toBe("from-config");
  box.env.GOOGLE_CLOUD_PROJECT = "from-env";
  expect(await project()).toBe("from-env");
  expect(await project("--project", "from-flag")).toBe("from-flag");
});
