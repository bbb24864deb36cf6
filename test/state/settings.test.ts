import { globSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { readConfig } from "../../src/state/config-file.ts";
import { SETTING_NAMES } from "../../src/state/setting-names.ts";
import { Settings } from "../../src/state/settings.ts";
import { replyJson, serve } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";

const read = (config) => readConfig(JSON.stringify(config));

describe("the config file", () => {
  it.each([
    [{ QUIVER_READ_ONLY: "1" }, "QUIVER_READ_ONLY"],
    [{ readOnly: true }, "QUIVER_READ_ONLY"],
    [{ env: { QUIVER_READONLY: "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { quiver_read_only: "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { "QUIVER-READ-ONLY": "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { "QUIVER_READ_ONLY ": "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { QUIVER_RAED_ONLY: "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { READ_ONYL: "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { FIRESTORE_READ_ONLY_MODE: "1" } }, "QUIVER_READ_ONLY"],
    [{ env: { env: { QUIVER_READ_ONLY: "1" } } }, "QUIVER_READ_ONLY"],
    [{ Env: { QUIVER_READ_ONLY: "1" } }, "QUIVER_READ_ONLY"],
    [{ profiles: [{ environment: ["QUIVER_READ_ONLY=1"] }] }, "QUIVER_READ_ONLY"],
    [{ mode: "read-only" }, "QUIVER_READ_ONLY"],
    [{ env: { QUIVER_MAX_AGENT: 2 } }, "QUIVER_MAX_AGENTS"],
    [{ maxAgents: 2 }, "QUIVER_MAX_AGENTS"],
    [{ env: { QUIVER_MAX_DEPTH: 1 } }, "QUIVER_MAX_AGENT_DEPTH"],
    [{ env: { QUIVER_UNDO_MAX_MIB: 1 } }, "QUIVER_UNDO_MAX_MB"],
    [{ env: { FIRESTORE_EMULATER_HOST: "h:1" } }, "FIRESTORE_EMULATOR_HOST"],
    [{ env: { FIREBASE_EMULATOR_HOST: "h:1" } }, "FIRESTORE_EMULATOR_HOST"],
    [{ firestore: { emulator: "h:1" } }, "FIRESTORE_EMULATOR_HOST"],
    [{ env: { FIRESTORE_URL: "http://h" } }, "QUIVER_FIRESTORE_URL"],
  ])("is refused with %j, as a near miss of %s", (config, guard) => {
    expect(() => read(config)).toThrow(`the guard ${guard},`);
  });

  it.each([
    '{"env":{"QUIVER_READ_ONLY":"1","QUIVER_READ_ONLY":"0"}}',
    '{"env":{"QUIVER_READ_ONLY":"1"},"env":{}}',
  ])("is refused where a repeated key would hide a guard: %s", (text) => {
    expect(() => readConfig(text)).toThrow("duplicate key");
  });

  it.each([
    [{ env: { GOOGLE_CLOUD_PROJCT: "p" } }, /Did you mean GOOGLE_CLOUD_PROJECT/],
    [{ GOOGLE_CLOUD_PROJECT: "p" }, /inside "env"/],
    [{ note: "read only on Fridays" }, /"note" is ignored/],
    [{ env: { PUBSUB_EMULATOR_HOST: "h:1" } }, /is ignored/],
    [{ env: { FIRESTORE_EMULATOR_PORT: 1 } }, /is ignored/],
    [{ env: { HTTPS_PROXY: "http://h" } }, /is ignored/],
  ])("opens with %j, and says that it has no effect", (config, notice) => {
    expect(read(config).ignored).toEqual([expect.stringMatching(notice)]);
  });

  it("takes comment keys in silence", () => {
    expect(read({ $schema: "x", "//": "read-only", env: { "#QUIVER_READ_ONLY": "1" } }).ignored).toEqual([]);
  });

  it("knows every setting that the source asks for", () => {
    const source = globSync("src/**/*.ts", { exclude: ["src/state/setting-names.ts"] })
      .map((file) => readFileSync(file, "utf8"))
      .join("\n");
    const asked = source.match(/settings\.(find|get|isOn)\([^)]*\)|"QUIVER_\w+"/g).join();
    const names = [...new Set(asked.match(/(?<=")[A-Z_]+(?=")/g))];
    expect(names.filter((name) => !SETTING_NAMES.includes(name))).toEqual(["QUIVER_SUB_AGENT"]);
  });
});

describe("the environment", () => {
  const find = (env, ...names) => new Settings({ HOME: "/nonexistent", ...env }).get(...names);
  const endpoint = ["FIRESTORE_EMULATOR_HOST", "QUIVER_FIRESTORE_URL"];

  it.each([
    ["QUIVER_READONLY", ["QUIVER_READ_ONLY"]],
    ["quiver_read_only", ["QUIVER_READ_ONLY"]],
    ["QIUVER_READ_ONLY", ["QUIVER_READ_ONLY"]],
    ["QUIVER_MAX_DEPTH", ["QUIVER_MAX_AGENT_DEPTH"]],
    ["FIRESTORE_EMULATER_HOST", endpoint],
  ])("is refused with %s in place of its guard", (name, names) => {
    expect(() => find({ [name]: "1", QUIVER_FIRESTORE_URL: "https://h" }, ...names)).toThrow(
      `the guard ${names[0]},`,
    );
    expect(find({ [name]: "1", [names[0]]: "2" }, ...names)).toBe("2");
  });

  it("may hold other programs' variables", () => {
    const names = "READ_ONLY EMULATOR FIRESTORE_EMULATOR_PORT FIRESTORE_EMULATOR_JAR DATASTORE_EMULATOR_HOST";
    const env = Object.fromEntries(`${names} QUIVER_SUB_AGENT`.split(" ").map((name) => [name, "1"]));
    expect(find(env, "QUIVER_READ_ONLY", "QUIVER_MAX_AGENTS", ...endpoint)).toBeUndefined();
  });
});

it("sends no write past a mistyped guard, and the hint's form is a guard that holds", async () => {
  const server = await serve((_, response) => replyJson(response, {}));
  const box = await sandbox("fs-data", {
    FIRESTORE_EMULATOR_HOST: server.host,
    GOOGLE_CLOUD_PROJECT: "demo-a",
  });
  const write = ["set", "c/d", "--data", "{}", "--no-undo"];
  for (const config of [
    { version: 1, QUIVER_READ_ONLY: "1" },
    { version: 1, env: { QUIVER_READONLY: "1" } },
  ]) {
    box.writeConfig(config);
    const { code, error } = await box.run(write);
    expect([code, error.message]).toEqual([2, expect.stringContaining("config.json")]);
    box.writeConfig(error.hint.match(/\{.*\}/)[0].replace("…", '"1"'));
    expect((await box.run(write)).code).toBe(9);
  }
  expect(server.requests).toEqual([]);
  box.writeConfig({ colour: "red" });
  expect((await box.ok(write)).notices).toEqual([expect.stringContaining('"colour" is ignored')]);
});
