import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { ACCESS_TOKEN, API_KEY, PROJECT } from "../support/gemini/fake.ts";
import { listen } from "../support/loopback.ts";
import { content, DONE, fakeLive, liveSandbox, said } from "./fake-live.ts";

const TALK = ["talk", "--text", "Hi"];
const ONE_ATTEMPT = { env: { QUIVER_GEMINI_ATTEMPTS: "1" } };

async function answer(live, ...messages) {
  const peer = await live.accept();
  await peer.next();
  peer.send(said("Hello"), ...messages, DONE);
  return peer;
}

it.each([
  [1007, "API key expired. Please renew the API key.", 3, "API_KEY_INVALID", "GEMINI_API_KEY"],
  [1007, "User location is not supported for the API use.", 3, "REGION_UNSUPPORTED", "vertex"],
  [1007, "Requested voice api_name 'Bob' is not available", 2, "INVALID_ARGUMENT", "--voice"],
  [
    1008,
    "models/x is not found for API version v1beta, or is not supported for bidiGenerateContent",
    4,
    "NOT_FOUND",
    "--model",
  ],
  [1009, "", 2, "INVALID_ARGUMENT", "smaller"],
  [
    1011,
    "You exceeded your current quota, please check your plan and billing details.",
    6,
    "RESOURCE_EXHAUSTED",
    "--max-wait",
  ],
  [1011, "Your prepayment credits are depleted.", 3, "BILLING_REQUIRED", "billing"],
  [1011, "Internal error encountered.", 6, "INTERNAL", "Try again"],
  [4999, "", 6, "UNAVAILABLE", "try again"],
])("close code %i %j is exit %i, %s", async (closeCode, reason, exit, code, hint) => {
  const { box, live } = await liveSandbox(ONE_ATTEMPT);
  const done = box.run(TALK);
  (await live.connection()).socket.close(closeCode, reason);
  expect(await done).toMatchObject({
    code: exit,
    error: { code, closeCode, message: expect.stringContaining(reason), hint: expect.stringContaining(hint) },
  });
});

describe("credentials", () => {
  it("stay out of the URL, and out of an error that echoes them", async () => {
    const { box, live } = await liveSandbox({ env: { QUIVER_DEBUG: "1" } });
    const done = box.run(TALK);
    const peer = await live.connection();
    peer.socket.close(1008, `Consumer 'api_key:${API_KEY}' is denied at /ws?key=${API_KEY}`);
    const { code, stdout, stderr } = await done;
    const dryRun = await box.ok([...TALK, "--dry-run"]);
    expect(code).toBe(3);
    expect(peer.request.headers["x-goog-api-key"]).toBe(API_KEY);
    expect(peer.request.url + stdout + stderr + dryRun.stdout).not.toContain(API_KEY);
  });

  it.each([
    [{ GEMINI_API_KEY: "" }, false, "GEMINI_API_KEY"],
    [{ GEMINI_API_KEY: "wrong-key" }, false, "GEMINI_API_KEY"],
    [{ GOOGLE_OAUTH_ACCESS_TOKEN: "stale-token" }, true, "GOOGLE_OAUTH_ACCESS_TOKEN"],
  ])("%j are exit 3, with the setting to fix", async (env, vertex, hint) => {
    const { box } = await liveSandbox({ env, vertex });
    expect(await box.run(TALK)).toMatchObject({ code: 3, error: { hint: expect.stringContaining(hint) } });
  });

  it("for Vertex AI are a bearer token, with the model under the project", async () => {
    const { box, live } = await liveSandbox({ vertex: true });
    const [peer] = await Promise.all([
      answer(live),
      box.ok([...TALK, "--location", "us-central1", "--model", "m"]),
    ]);
    expect(peer.request.headers.authorization).toBe(`Bearer ${ACCESS_TOKEN}`);
    expect(peer.setup.model).toBe(`projects/${PROJECT}/locations/us-central1/publishers/google/models/m`);
  });
});

it("classifies a refused upgrade by its body", async () => {
  const { box, live } = await liveSandbox();
  live.refuse.push([
    403,
    JSON.stringify({ error: { code: 403, status: "PERMISSION_DENIED", message: "No entry" } }),
  ]);
  expect(await box.run(TALK)).toMatchObject({ code: 3, error: { message: "No entry" } });
});

it.each(["connection", "accept"])("times out, and does not try again, on silence after %s", async (stage) => {
  const { box, live } = await liveSandbox();
  void live[stage]();
  const result = await box.run([...TALK, "--timeout", "500ms"]);
  expect(result).toMatchObject({ code: 6, error: { code: "DEADLINE_EXCEEDED" } });
  expect(live.peers.length).toBeLessThan(2);
});

it("moves to a fallback model when the first has no quota", async () => {
  const { box, live } = await liveSandbox();
  const done = box.ok([...TALK, "--model", "a", "--fallback-model", "b"]);
  (await live.connection()).socket.close(1011, "You exceeded your current quota");
  expect((await answer(live)).setup.model).toBe("models/b");
  expect((await done).records[1].model).toBe("b");
});

it("enters the tokens of every turn in the ledger, and obeys the limiter", async () => {
  const { box, live } = await liveSandbox();
  const quota = (...args) => box.ok(args, { executable: "gen-quota" });
  const usageMetadata = { promptTokenCount: 100, responseTokenCount: 11, totalTokenCount: 111 };
  const done = box.ok([...TALK, "--text", "Again", "--model", "m"]);
  const peer = await answer(live, { ...content({}), usageMetadata });
  await peer.next();
  peer.send(said("Hello"), { ...DONE, usageMetadata });
  await done;
  expect((await quota("usage")).stdout).toContain("222");
  await quota("set", "--model", "m", "--rpd", "1");
  expect(await box.run([...TALK, "--model", "m", "--no-wait"])).toMatchObject({
    code: expect.toBeOneOf([6, 9]),
  });
  expect(live.peers).toHaveLength(1);
});

describe.skipIf(spawnSync("openssl", ["version"]).status !== 0)("over TLS", () => {
  async function secureSandbox() {
    const { box } = await liveSandbox();
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(box.cwd, name));
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost";
    spawnSync("openssl", [
      ...request.split(" "),
      "-addext",
      "subjectAltName=IP:127.0.0.1",
      "-keyout",
      key,
      "-out",
      cert,
    ]);
    const server = createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) });
    const host = await listen(server);
    return { box, host, cert, live: fakeLive(server), env: { GOOGLE_GEMINI_BASE_URL: `https://${host}` } };
  }

  it("refuses a certificate until NODE_EXTRA_CA_CERTS names it", async () => {
    const { box, live, cert, env } = await secureSandbox();
    expect((await box.run(TALK, { env })).error.code).toBe("UNTRUSTED_CERTIFICATE");
    await Promise.all([answer(live), box.ok(TALK, { env: { ...env, NODE_EXTRA_CA_CERTS: cert } })]);
  });

  it("tunnels through HTTPS_PROXY", async () => {
    const { box, host, live, cert, env } = await secureSandbox();
    const tunnels = [];
    const proxy = createServer().on("connect", ({ url }, client) => {
      tunnels.push(url);
      const server = connect(Number(host.split(":")[1]), "127.0.0.1", () =>
        client.write("HTTP/1.1 200 OK\r\n\r\n"),
      );
      client
        .on("error", () => {})
        .pipe(server)
        .on("error", () => {})
        .pipe(client);
    });
    const proxied = {
      ...env,
      NODE_EXTRA_CA_CERTS: cert,
      NO_PROXY: "",
      HTTPS_PROXY: `http://${await listen(proxy)}`,
    };
    await Promise.all([answer(live), box.ok(TALK, { env: proxied })]);
    expect(tunnels).toEqual([host]);
  });
});
