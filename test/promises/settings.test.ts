import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { fakeAdmin, TOKEN } from "../fs-admin/fake/server.ts";
import { ROUTES, textSandbox } from "../gen-text/service.ts";
import { ACCESS_TOKEN, API_KEY, failing } from "../support/gemini/fake.ts";
import { replyError, replyJson, serve } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";
import { ok, run } from "./support/programs.ts";

/** A sandbox in which every service is one server, which grants tokens and refuses all else. */
async function refusingStage() {
  const server = await serve(({ url }, response) =>
    url === "/token"
      ? replyJson(response, { access_token: "minted-token", expires_in: 3600 })
      : replyError(response, 403, "PERMISSION_DENIED"),
  );
  const endpoints = [
    "QUIVER_FIRESTORE_URL",
    "QUIVER_STORAGE_URL",
    "GOOGLE_GEMINI_BASE_URL",
    "GOOGLE_VERTEX_BASE_URL",
  ];
  const box = await sandbox("fs-data", Object.fromEntries(endpoints.map((name) => [name, server.url])));
  const user = {
    type: "authorized_user",
    client_id: "id",
    client_secret: "dummy-secret",
    refresh_token: "dummy-refresh",
  };
  box.write("user.json", { ...user, token_uri: `${server.url}/token` });
  box.write("rows.jsonl", '{"prompt":"Hello"}\n');
  return { box, server };
}

const FIRESTORE = { GOOGLE_OAUTH_ACCESS_TOKEN: ACCESS_TOKEN };
const GEMINI = { GEMINI_API_KEY: API_KEY };
const VERTEX = { GOOGLE_OAUTH_ACCESS_TOKEN: ACCESS_TOKEN, GOOGLE_CLOUD_PROJECT: "demo-app" };

/** A variable, its value, a command, the command's other variables, and what its request must then hold. */
const SEEN_IN_REQUESTS = [
  ["GOOGLE_CLOUD_PROJECT", "demo-x", "fs-data get c/d", FIRESTORE, "/projects/demo-x/"],
  ["GCLOUD_PROJECT", "demo-x", "fs-admin get-database", FIRESTORE, "/projects/demo-x/"],
  ["GOOGLE_OAUTH_ACCESS_TOKEN", "token-x", "fs-data get c/d --project demo-app", {}, "Bearer token-x"],
  ["CLOUDSDK_AUTH_ACCESS_TOKEN", "token-x", "fs-data get c/d --project demo-app", {}, "Bearer token-x"],
  [
    "GOOGLE_APPLICATION_CREDENTIALS",
    "user.json",
    "fs-data get c/d --project demo-app",
    {},
    "Bearer minted-token",
  ],
  ["GOOGLE_CLOUD_QUOTA_PROJECT", "billed-x", "fs-data get c/d", VERTEX, '"x-goog-user-project":"billed-x"'],
  ["GEMINI_API_KEY", "key-x", "gen-text models", {}, '"x-goog-api-key":"key-x"'],
  ["GOOGLE_API_KEY", "key-x", "gen-text models", {}, '"x-goog-api-key":"key-x"'],
  [
    "GOOGLE_GENAI_USE_VERTEXAI",
    "true",
    "gen-image generate fox",
    VERTEX,
    "/projects/demo-app/locations/global/",
  ],
  [
    "GOOGLE_GENAI_USE_ENTERPRISE",
    "true",
    "gen-image generate fox",
    VERTEX,
    "/projects/demo-app/locations/global/",
  ],
  ["VERTEX_PROJECT_ID", "demo-x", "gen-image generate fox", FIRESTORE, "/projects/demo-x/"],
  [
    "VERTEX_SERVICE_ACCOUNT",
    "user.json",
    "gen-image generate fox --project demo-app",
    {},
    "Bearer minted-token",
  ],
  ["VERTEX_LOCATION", "us-east1", "gen-image generate fox --backend vertex", VERTEX, "/locations/us-east1/"],
  [
    "GOOGLE_CLOUD_LOCATION",
    "us-east1",
    "gen-image generate fox --backend vertex",
    VERTEX,
    "/locations/us-east1/",
  ],
  ["QUIVER_TEXT_MODEL", "model-x", "gen-text ask Hello", GEMINI, "model-x"],
  ["QUIVER_IMAGE_MODEL", "model-x", "gen-image generate fox", GEMINI, "model-x"],
  ["QUIVER_EMBEDDING_MODEL", "model-x", "gen-text embed Hello", GEMINI, "model-x"],
  ["QUIVER_RESEARCH_MODEL", "model-x", "gen-research start Tides", GEMINI, "model-x"],
  [
    "QUIVER_BATCH_BUCKET",
    "gs://bucket-x/",
    "gen-batch submit rows.jsonl --backend vertex",
    VERTEX,
    "/b/bucket-x/",
  ],
];

describe.each(["the environment", "the config file"])("in %s", (place) => {
  function set(box, env) {
    if (place === "the environment") Object.assign(box.env, env);
    else box.writeConfig({ version: 1, env });
  }

  it.each(SEEN_IN_REQUESTS)("%s=%s reaches the request of %s", async (name, value, line, env, expected) => {
    const { box, server } = await refusingStage();
    set(box, { [name]: value });
    await run(box, line, { env });
    expect(
      server.requests.map(({ url, headers, text }) => url + JSON.stringify(headers) + text).join(),
    ).toContain(expected);
  });

  it("QUIVER_LIVE_MODEL chooses the model", async () => {
    const { box } = await refusingStage();
    set(box, { QUIVER_LIVE_MODEL: "model-x" });
    expect((await ok(box, "gen-live talk --text Hello --dry-run")).stdout).toContain("models/model-x");
  });

  it("QUIVER_READ_ONLY refuses a change", async () => {
    const { box, changes } = await fakeAdmin();
    set(box, { QUIVER_READ_ONLY: "1" });
    expect([(await run(box, "fs-admin bulk-delete logs --yes")).code, changes()]).toEqual([9, []]);
  });

  it("QUIVER_GEMINI_ATTEMPTS bounds the attempts, and QUIVER_GEMINI_BACKOFF sets the wait between them", async () => {
    const { box, fake } = await textSandbox();
    delete box.env.QUIVER_GEMINI_BACKOFF;
    fake.on(ROUTES.generate, failing(503, "UNAVAILABLE"));
    set(box, { QUIVER_GEMINI_ATTEMPTS: "2", QUIVER_GEMINI_BACKOFF: "1ms" });
    await run(box, "gen-text ask Hello --api generate");
    expect(fake.requests).toHaveLength(2);
    // The first wait would pass --max-wait, so there is no second attempt.
    set(box, { QUIVER_GEMINI_ATTEMPTS: "2", QUIVER_GEMINI_BACKOFF: "30s" });
    await run(box, "gen-text ask Hello --api generate --max-wait 5s");
    expect(fake.requests).toHaveLength(3);
  });

  it("QUIVER_STATE_DIR names the state folder", async () => {
    const box = await sandbox();
    set(box, { QUIVER_STATE_DIR: join(box.cwd, "state") });
    await ok(box, "gen-quota set --model gemini-a --rpm 1");
    expect([box.exists("state"), existsSync(box.stateDir)]).toEqual([true, false]);
  });

  it.each(["QUIVER_MAX_AGENTS", "QUIVER_MAX_AGENT_DEPTH"])("%s is read", async (name) => {
    const box = await sandbox();
    await ok(box, "sub-agent start r --goal Ship");
    set(box, { [name]: "many" });
    const { code, stderr } = await run(
      box,
      `sub-agent run r --agent a --prompt-file - --runner-command '["/bin/echo"]'`,
      { stdin: "Go" },
    );
    expect([code, stderr]).toEqual([2, expect.stringContaining(name)]);
  });
});

it("XDG_CONFIG_HOME and XDG_STATE_HOME move the config file and the state folder", async () => {
  const { box, asked } = await textSandbox();
  box.write("config/quiver/config.json", { env: { QUIVER_TEXT_MODEL: "model-x" } });
  await ok(box, "gen-text ask Hello", {
    env: { XDG_CONFIG_HOME: join(box.cwd, "config"), XDG_STATE_HOME: join(box.cwd, "state") },
  });
  expect([asked()[0].model, box.exists("state/quiver")]).toEqual(["model-x", true]);
});

it("gcloud's variables choose its project", async () => {
  const { box, server } = await refusingStage();
  box.write("gcloud/configurations/config_work", "[core]\nproject = demo-x\n");
  const env = {
    GOOGLE_OAUTH_ACCESS_TOKEN: TOKEN,
    CLOUDSDK_CONFIG: join(box.cwd, "gcloud"),
    CLOUDSDK_ACTIVE_CONFIG_NAME: "work",
  };
  await run(box, "fs-admin get-database", { env });
  await run(box, "CLOUDSDK_CORE_PROJECT=demo-y fs-admin get-database", { env });
  expect(server.requests.map(({ url }) => url.split("/")[3])).toEqual(["demo-x", "demo-y"]);
});

it("GEMINI_CLI_HOME and CLAUDE_CONFIG_DIR move the skills", async () => {
  const box = await sandbox();
  const env = { GEMINI_CLI_HOME: join(box.cwd, "gemini"), CLAUDE_CONFIG_DIR: join(box.cwd, "claude") };
  for (const [agent, folder] of [
    ["gemini", "gemini/.gemini/skills"],
    ["claude", "claude/skills"],
  ]) {
    const { stdout } = await ok(box, `quiver install sub-agents --agent ${agent} --dry-run`, { env });
    expect(stdout).toContain(join(box.cwd, folder, "sub-agents"));
  }
});

it("QUIVER_DEBUG adds a stack trace", async () => {
  expect((await run(await sandbox(), "QUIVER_DEBUG=1 fs-data get")).error.stack).toEqual(expect.any(String));
});
