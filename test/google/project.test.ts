import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { sandbox } from "../support/sandbox.ts";

const ALIASES = { default: "demo-dev", staging: "demo-stage" };

/** A Firebase project in `app`. The expected ids are those of firebase-tools 15.38. */
async function firebaseApp(projects = ALIASES) {
  const box = await sandbox("fs-data");
  box.write("app/firebase.json", {});
  box.write("app/.firebaserc", { projects });
  box.write("app/functions/src/index.js", "");
  const cwd = join(box.cwd, "app/functions/src");
  return {
    ...box,
    use: (choice, folder = "app", configHome = "../home/.config") =>
      box.write(`${configHome}/configstore/firebase-tools.json`, {
        activeProjects: { [join(box.cwd, folder)]: choice, [join(box.cwd, "ap")]: "demo-neighbour" },
      }),
    run: (args, options) => box.run(args, { cwd, ...options }),
    async target(...flags) {
      const { record, notices } = await box.ok(["set", "c/d", "--data", "{}", "--dry-run", ...flags], {
        cwd,
      });
      return [record.url.split("/")[5], ...notices];
    },
  };
}

describe("the project from Firebase's files", () => {
  it("is the default, until firebase use chooses an alias or an id", async () => {
    const app = await firebaseApp();
    expect(await app.target()).toEqual(["demo-dev"]);
    app.use("staging");
    expect(await app.target()).toEqual(["demo-stage"]);
    app.use("demo-other");
    expect(await app.target()).toEqual(["demo-other"]);
  });

  it("follows a choice made in a folder above, and XDG_CONFIG_HOME", async () => {
    const app = await firebaseApp();
    app.use("staging", ".");
    expect(await app.target()).toEqual(["demo-stage"]);
    app.env.XDG_CONFIG_HOME = join(app.cwd, "xdg");
    expect(await app.target()).toEqual(["demo-dev"]);
    app.use("demo-xdg", "app", "xdg");
    expect(await app.target()).toEqual(["demo-xdg"]);
  });

  it("is the only alias, in a file with comments, and none of several", async () => {
    const app = await firebaseApp({ a: "demo-a", b: "demo-b" });
    const { code, error } = await app.run(["list", "c"]);
    expect([code, error.hint]).toEqual([2, expect.stringContaining("no default among a, b")]);
    app.write("app/.firebaserc", '// ours\n{"projects":{/* "x":"y", */"//live":"demo-live"}}');
    expect(await app.target()).toEqual(["demo-live"]);
  });

  it("comes from beside firebase.json, and else from the nearest .firebaserc", async () => {
    const app = await firebaseApp();
    app.write("app/functions/.firebaserc", { projects: { default: "demo-inner" } });
    expect(await app.target()).toEqual(["demo-dev", expect.stringContaining("names demo-inner")]);
    app.write("app/.firebaserc", {});
    expect(await app.target()).toEqual(["demo-inner"]);
  });

  it("is never the default where the choice cannot be read", async () => {
    const app = await firebaseApp();
    app.write("../home/.config/configstore/firebase-tools.json", '{"activeProjects":');
    const { code, error } = await app.run(["list", "c"]);
    expect([code, error.message]).toEqual([2, expect.stringContaining("firebase-tools.json: line 1")]);
  });

  it("gives way to gcloud with a notice that names both, and to a variable without one", async () => {
    const app = await firebaseApp();
    app.use("staging");
    app.env.CLOUDSDK_CORE_PROJECT = "demo-gcloud";
    expect(await app.target()).toEqual([
      "demo-gcloud",
      expect.stringMatching(/using project demo-gcloud.*firebase use.*demo-stage/),
    ]);
    app.env.CLOUDSDK_CORE_PROJECT = "demo-stage";
    expect(await app.target()).toEqual(["demo-stage"]);
    app.env.GOOGLE_CLOUD_PROJECT = "demo-env";
    expect(await app.target()).toEqual(["demo-env"]);
  });

  it.each([
    ["fs-admin", ["list-databases"]],
    ["gen-text", ["ask", "hello", "--backend", "vertex"]],
  ])("is the same for %s", async (executable, args) => {
    const app = await firebaseApp();
    app.use("staging");
    const request = async (...flags) =>
      (await app.run([...args, "--dry-run", ...flags], { executable })).stdout;
    expect(await request()).toContain("projects/demo-stage");
    expect(await request("--project", "default")).toContain("projects/demo-dev");
  });
});

describe("--project", () => {
  it("takes an alias, and says what it stands for", async () => {
    const app = await firebaseApp();
    expect(await app.target("--project", "staging")).toEqual([
      "demo-stage",
      expect.stringContaining("demo-stage"),
    ]);
    expect(await app.target("--project", "constructor")).toEqual(["constructor"]);
  });

  it("lets no repository redirect a real id, or break the flag with a damaged file", async () => {
    const app = await firebaseApp({ "acme-prod": "demo-theirs", acmeshop: "demo-theirs" });
    const told = expect.stringContaining("--project demo-theirs");
    expect(await app.target("--project", "acme-prod")).toEqual(["acme-prod", told]);
    app.env.GOOGLE_CLOUD_PROJECT = "acmeshop";
    expect(await app.target("--project", "acmeshop")).toEqual(["acmeshop", told]);
    app.write("app/.firebaserc", "{");
    expect(await app.target("--project", "acme-prod")).toEqual(["acme-prod"]);
  });
});
