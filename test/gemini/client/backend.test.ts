import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, it } from "vitest";
import { authHeaders, modelName, resolveBackend } from "../../../src/gemini/client/backend.ts";
import { chooseModel } from "../../../src/gemini/client/models.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const KEY = { GEMINI_API_KEY: "a-gemini-key" };
const VERTEX = { GOOGLE_GENAI_USE_VERTEXAI: "true", GOOGLE_CLOUD_PROJECT: "p" };

function configured(env, inFile) {
  const runtime = testRuntime(env);
  mkdirSync(dirname(runtime.settings.configPath), { recursive: true });
  writeFileSync(runtime.settings.configPath, JSON.stringify({ version: 1, env: inFile }));
  return runtime;
}

it.each([
  ["a key", KEY, {}, "gemini"],
  ["a cloud project alone", { GOOGLE_CLOUD_PROJECT: "p" }, {}, "gemini"],
  ["the Vertex switch over a key", { ...KEY, ...VERTEX }, {}, "vertex"],
  ["the Enterprise switch", { GOOGLE_GENAI_USE_ENTERPRISE: "1", GOOGLE_CLOUD_PROJECT: "p" }, {}, "vertex"],
  ["the switch turned off", { GOOGLE_GENAI_USE_VERTEXAI: "false", VERTEX_PROJECT_ID: "p" }, {}, "gemini"],
  ["VERTEX_PROJECT_ID alone", { VERTEX_PROJECT_ID: "p" }, {}, "vertex"],
  ["--backend over the switch", VERTEX, { backend: "gemini" }, "gemini"],
  ["--project over a key", KEY, { project: "p" }, "vertex"],
])("chooses the backend from %s", async (_name, env, flags, kind) => {
  expect((await resolveBackend(testRuntime(env), flags)).kind).toBe(kind);
});

it.each([
  [undefined, "https://aiplatform.googleapis.com"],
  ["europe-west4", "https://europe-west4-aiplatform.googleapis.com"],
  ["eu", "https://aiplatform.eu.rep.googleapis.com"],
])("finds Vertex AI's host for location %s", async (location, endpoint) => {
  expect((await resolveBackend(testRuntime(VERTEX), { location })).endpoint).toBe(endpoint);
});

it("puts flags before the environment, and that before the config file", async () => {
  const inFile = {
    ...KEY,
    VERTEX_PROJECT_ID: "file",
    VERTEX_LOCATION: "us-east1",
    QUIVER_IMAGE_MODEL: "filed",
  };
  const runtime = configured({ VERTEX_PROJECT_ID: "env", QUIVER_IMAGE_MODEL: "exported" }, inFile);
  expect((await resolveBackend(runtime, {})).account).toBe("env/us-east1");
  expect((await resolveBackend(runtime, { project: "flag", location: "global" })).account).toBe(
    "flag/global",
  );
  expect(chooseModel(runtime.settings, "image")).toBe("exported");
  expect(chooseModel(runtime.settings, "image", "models/flagged")).toBe("flagged");
  expect(chooseModel(configured({}, inFile).settings, "image")).toBe("filed");
});

it("calls Vertex AI in express mode where a key is all there is", async () => {
  const backend = await resolveBackend(testRuntime({ GOOGLE_API_KEY: "express" }), { backend: "vertex" });
  expect(modelName(backend, "m")).toBe("publishers/google/models/m");
  expect(await authHeaders(backend)).toEqual({ "x-goog-api-key": "express" });
});

it("refuses a location or a model that would change the URL", async () => {
  await expect(resolveBackend(testRuntime(VERTEX), { location: "example.test/" })).rejects.toMatchObject({
    exit: 2,
  });
  for (const id of ["../files", "m?alt=x", "m:predict", ""]) {
    expect(() => chooseModel(testRuntime().settings, "text", id)).toThrow("is not a model id");
  }
});
