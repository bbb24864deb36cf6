import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it } from "vitest";
import { loadCommands } from "../../src/cli/command.ts";
import program from "../../src/commands/fs-admin/program.ts";
import { replyJson, serve } from "../support/loopback.ts";
import { runExample } from "../support/skill-page.ts";
import { fakeAdmin, hintedCommand, refusing, TOKEN } from "./fake/server.ts";
import { DEFAULT } from "./fake/state.ts";

const CREATE = "create-index orders --field a:asc --field b:asc";

describe("--dry-run", () => {
  it("prints the change that each example would send, with no credentials and no request", async () => {
    const { box, requests } = await fakeAdmin({ GOOGLE_OAUTH_ACCESS_TOKEN: "" });
    box.write("firestore.indexes.json", {
      fieldOverrides: [{ collectionGroup: "c", fieldPath: "f", indexes: [] }],
    });
    for (const [name, { examples, effect }] of await loadCommands(program)) {
      const { record } = await runExample(box, "fs-admin", `fs-admin ${examples[0]} --dry-run --format json`);
      expect(record, name).toEqual({ dryRun: true, rpc: expect.any(String), request: expect.any(Object) });
      expect(/^(Get|List)/.test(record.rpc), name).toBe(effect === "read");
    }
    expect(requests).toEqual([]);
  });

  it("shows enums as names", async () => {
    const { ok } = await fakeAdmin();
    expect(
      (await ok("create-index orders --group --field a:desc --field t:contains --dry-run")).record,
    ).toEqual({
      dryRun: true,
      rpc: "CreateIndex",
      request: {
        parent: `${DEFAULT}/collectionGroups/orders`,
        index: {
          queryScope: "COLLECTION_GROUP",
          fields: [
            { fieldPath: "a", order: "DESCENDING" },
            { fieldPath: "t", arrayConfig: "CONTAINS" },
          ],
        },
      },
    });
  });
});

describe("before anything is sent", () => {
  it("read-only mode refuses a change and allows a read", async () => {
    const { ok, run, changes } = await fakeAdmin({ QUIVER_READ_ONLY: "1" });
    expect([(await run("delete-database (default) --yes")).error.code, changes()]).toEqual(["READ_ONLY", []]);
    await ok("list-databases");
  });

  it("an emulator is said to have no Admin API, and gets no request", async () => {
    const emulator = await serve((_, response) => response.end());
    const { ok, run, calls } = await fakeAdmin({ FIRESTORE_EMULATOR_HOST: emulator.host });
    const { code, error } = await run("list-indexes");
    expect([code, error.message]).toEqual([1, expect.stringContaining("emulator has no Admin API")]);
    await ok(`${CREATE} --dry-run`);
    expect([emulator.requests, calls]).toEqual([[], []]);
  });

  it.each([
    ["delete-database --yes", "ID is missing"],
    ["bulk-delete --yes", "COLLECTION is missing"],
    ["bulk-delete users/ada/posts --yes", "is a path, not a collection id"],
    ["bulk-delete - --yes", "is not a collection id"],
    ["update-database", "no setting to change"],
    ["create-database Db --location nam5", "cannot be the id of a new database"],
    ["create-database (default) --location nam5 --edition enterprise", "cannot be (default)"],
    ["create-index c", "--field is missing"],
    ["create-index c --field a:asc,b:desc", "holds several fields"],
    ["export gs://bucket --collection users,orders", "holds several collection ids"],
    ["bulk-delete logs,events --yes", "holds several collection ids"],
    ["create-index c --field a", "is not PATH:MODE"],
    ["create-index c --field v:vector:3 --field a:asc", "is not last"],
    ["create-index c --field v:vector:4096", "1 to 2048 dimensions"],
    ["create-index c --field `a/b`:asc --dry-run", "holds a slash"],
    ["delete-index ../../x --yes", "is not a short id"],
    ["create-backup-schedule --retention 7", "has no unit"],
    ["create-backup-schedule --retention 15w", "out of range"],
    ["create-backup-schedule --retention 0d", "out of range"],
    ["export ./folder", "is not a Cloud Storage location"],
    ["clone-database orders copy --snapshot-time 2026-01-02T03:04:05Z", "is not a whole minute"],
    ["apply-indexes missing.json", "no such file"],
  ])("%s is refused", async (line, message) => {
    const { run, calls } = await fakeAdmin();
    const { code, error } = await run(line);
    expect([code, error.message, calls]).toEqual([2, expect.stringContaining(message), []]);
  });
});

describe("a change whose outcome is unknown", () => {
  it.each([
    ["a 503", refusing(503, "UNAVAILABLE"), ""],
    ["a dropped connection", (response) => response.destroy(), ""],
    ["a page that is not JSON", (response) => response.end("<html>Sign in to the network</html>"), ""],
    ["silence", () => true, " --timeout 2s"],
  ])("is not sent again after %s, and the hint shows what happened", async (_, fault, flags) => {
    const { run, box, changes, faults } = await fakeAdmin();
    faults.CreateIndex = fault;
    const { code, error } = await run(CREATE + flags);
    expect([code, error.code, error.retryable]).toEqual([1, "OUTCOME_UNKNOWN", false]);
    expect((await runExample(box, "fs-admin", hintedCommand(error))).code).toBe(0);
    expect(changes()).toEqual(["CreateIndex"]);
  });

  it("is not sent again when a connection that has served a read drops", async () => {
    const { run, changes, faults } = await fakeAdmin();
    faults.CloneDatabase = (response) => response.destroy();
    expect((await run("clone-database (default) copy")).error.code).toBe("OUTCOME_UNKNOWN");
    expect(changes()).toEqual(["CloneDatabase"]);
  });

  it("is not sent again by Google's client, which would retry a delete", async () => {
    const { run, changes, faults, state } = await fakeAdmin();
    state.addBackup("b");
    faults.DeleteBackup = refusing(503, "UNAVAILABLE");
    expect([(await run("delete-backup b --yes")).error.code, changes()]).toEqual([
      "OUTCOME_UNKNOWN",
      ["DeleteBackup"],
    ]);
  });
});

describe("a refused read", () => {
  it.each([
    ["list-indexes", "ListIndexes"],
    ["get-operation x", "GetOperation"],
    ["list-locations", "ListLocations"],
  ])("is tried five times by %s, then left for later", async (line, rpc) => {
    const { run, calls, faults } = await fakeAdmin();
    faults[rpc] = refusing(503, "UNAVAILABLE");
    expect([(await run(line)).code, calls.length]).toEqual([6, 5]);
  });

  it("names the role that is missing, or the API that is off", async () => {
    const { run, faults } = await fakeAdmin();
    faults.ListIndexes = refusing(403, "PERMISSION_DENIED");
    const denied = await run("list-indexes");
    expect([denied.code, denied.error.hint]).toEqual([
      3,
      expect.stringContaining("roles/datastore.indexAdmin"),
    ]);
    const type = "type.googleapis.com/google.rpc.ErrorInfo";
    const details = [
      { "@type": type, reason: "SERVICE_DISABLED", metadata: { service: "firestore.googleapis.com" } },
    ];
    faults.ListIndexes = refusing(403, "PERMISSION_DENIED", { details });
    expect((await run("list-indexes")).error.hint).toContain(
      "gcloud services enable firestore.googleapis.com",
    );
  });
});

describe("credentials", () => {
  it("come from the shared cache, are renewed after a 401, and carry the quota project", async () => {
    const tokens = await serve((_, response) =>
      replyJson(response, { access_token: TOKEN, expires_in: 3600 }),
    );
    const { ok, box, faults, requests } = await fakeAdmin({
      GOOGLE_OAUTH_ACCESS_TOKEN: "",
      GOOGLE_CLOUD_PROJECT: "",
      GOOGLE_CLOUD_QUOTA_PROJECT: "payer",
    });
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    box.env.GOOGLE_APPLICATION_CREDENTIALS = box.write("key.json", {
      type: "service_account",
      project_id: "demo-app",
      client_email: "admin@demo-app.iam.gserviceaccount.com",
      private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
      token_uri: `${tokens.url}/token`,
    });
    await ok("get-database");
    await ok("list-locations");
    expect(tokens.requests).toHaveLength(1);
    faults.GetDatabase = refusing(401, "UNAUTHENTICATED", { times: 1 });
    await ok("get-database");
    expect(tokens.requests).toHaveLength(2);
    expect(new Set(requests.map(({ headers }) => headers["x-goog-user-project"]))).toEqual(
      new Set(["payer"]),
    );
  });

  it("are asked for by name where there are none", async () => {
    const { run, requests } = await fakeAdmin({ GOOGLE_OAUTH_ACCESS_TOKEN: "" });
    const { code, error } = await run(CREATE);
    expect([code, error.hint, requests]).toEqual([
      3,
      expect.stringContaining("gcloud auth application-default login"),
      [],
    ]);
  });
});
