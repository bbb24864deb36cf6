import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { canMount, runSql } from "../support/disk.ts";
import { geminiSandbox } from "../support/gemini/fake.ts";
import {
  CLAUDE_CODE,
  CODEX,
  canDenyNetwork,
  withoutNetwork,
  withReadOnlyHome,
} from "../support/host-sandbox.ts";
import { listen } from "../support/loopback.ts";
import { executable, sandbox } from "../support/sandbox.ts";

const CALLS = [
  ["fs-data", ["get", "a/b"]],
  ["fs-data", ["set", "a/b", "--data", '{"n":{"$increment":1}}', "--no-undo"]],
  ["fs-data", ["watch", "a"]],
  ["fs-admin", ["create-database", "shop", "--location", "eur3"]],
  ["gen-text", ["ask", "hi"]],
  ["gen-image", ["generate", "a pear"]],
  ["gen-live", ["talk", "--text", "hi"]],
  ["gen-research", ["start", "tides"]],
];

/** Every endpoint is a port on which nothing listens. */
async function unreachable(name) {
  const server = createServer();
  const url = `http://${await listen(server)}`;
  await once(server.close(), "close");
  return sandbox(name, {
    GOOGLE_CLOUD_PROJECT: "demo-app",
    GOOGLE_OAUTH_ACCESS_TOKEN: "test-token",
    QUIVER_FIRESTORE_URL: url,
    GEMINI_API_KEY: "test-key",
    GOOGLE_GEMINI_BASE_URL: url,
  });
}

describe.skipIf(!canDenyNetwork)("where connect fails with EPERM", () => {
  it.each(CALLS)("%s %j names Codex's sandbox, and is never of unknown outcome", async (name, args) => {
    const box = await unreachable(name);
    for (const _ of ["first", "again"]) {
      const { code, error } = await withoutNetwork(box, name, args, CODEX);
      expect({ exit: code, ...error }).toMatchObject({ exit: 3, code: "SANDBOXED", retryable: false });
      expect(error.message).toContain("Codex's sandbox");
      expect(error.hint).toContain(`prefix_rule(pattern=["${executable(name)}"], decision="allow")`);
      expect(error.hint).toContain(`network_access=true --add-dir ${box.stateDir}`);
    }
  });

  it("says that nothing was sent where no host is known", async () => {
    const { code, error } = await withoutNetwork(await unreachable("fs-data"), ...CALLS[1]);
    expect([code, error.code, error.retryable]).toEqual([3, "NETWORK_FORBIDDEN", false]);
  });
});

describe("in Claude Code's sandbox", () => {
  it.each(CALLS)("%s %j names it for a refused connection", async (name, args) => {
    const { code, error } = await (await unreachable(name)).run(args, { env: CLAUDE_CODE });
    expect({ exit: code, ...error }).toMatchObject({ exit: 3, code: "SANDBOXED", retryable: false });
    expect(error.hint).toContain(`"${executable(name)} *" to sandbox.excludedCommands`);
  });

  it("does not blame a missing emulator", async () => {
    const box = await unreachable("fs-data");
    const env = { ...CLAUDE_CODE, FIRESTORE_EMULATOR_HOST: new URL(box.env.QUIVER_FIRESTORE_URL).host };
    expect((await box.run(["get", "a/b"], { env })).error.hint).toContain("excludedCommands");
  });

  it.each([CALLS[1], CALLS[6], CALLS[7]])(
    "%s %j does not take its proxy's refusal for Google's",
    async (name, args) => {
      const refusal = "HTTP/1.1 403 Forbidden\r\nX-Proxy-Error: blocked-by-allowlist\r\n\r\nblocked";
      const proxy = createServer().on("connect", (_, socket) => socket.on("error", () => {}).end(refusal));
      const box = await unreachable(name);
      const url = box.env.QUIVER_FIRESTORE_URL.replace("http", "https");
      const route = { HTTPS_PROXY: `http://${await listen(proxy)}`, NO_PROXY: "" };
      const env = { ...CLAUDE_CODE, ...route, QUIVER_FIRESTORE_URL: url, GOOGLE_GEMINI_BASE_URL: url };
      const { error } = await box.run(args, { env });
      expect([error.code, error.message]).toEqual(["SANDBOXED", expect.stringContaining("proxy 403")]);
    },
  );
});

it("works as ever where a host lets a command out and leaves its variables set", async () => {
  const { fake, box } = await geminiSandbox("gen-text", { env: CODEX });
  fake.on("GET models", () => ({ models: [{ name: "models/m" }] }));
  expect((await box.ok(["models"])).stdout).toContain('"m"');
});

describe.skipIf(!canMount)("with a read-only home", () => {
  it.each(["is there", "has been merged"])("reads the limits where their log %s", async (log) => {
    const { box } = await geminiSandbox("gen-quota");
    await box.ok(["set", "--model", "m", "--rpm", "7"]);
    if (log !== "is there") runSql(join(box.stateDir, "gemini.db"), "PRAGMA wal_checkpoint(TRUNCATE)");
    const { code, stdout, stderr } = await withReadOnlyHome(box, "gen-quota", ["status", "--model", "m"]);
    expect([code, stdout], stderr).toEqual([0, (await box.ok(["status", "--model", "m"])).stdout]);
    expect(stdout).toContain("7");
  });

  it.each([
    ["gen-research", ["start", "tides"]],
    ["gen-quota", ["set", "--model", "m", "--rpm", "7"]],
  ])("%s %j names the sandbox, and no other state folder", async (name, args) => {
    const { fake, box } = await geminiSandbox(name);
    const { error } = await withReadOnlyHome(box, name, args, CODEX);
    expect([error.retryable, error.message]).toEqual([false, expect.stringContaining("Codex's sandbox")]);
    expect(error.hint).not.toContain("QUIVER_STATE_DIR");
    expect(fake.requests).toEqual([]);
  });
});
