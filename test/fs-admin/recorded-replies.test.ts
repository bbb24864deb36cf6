import { describe, expect, it } from "vitest";
import { replyError, replyJson } from "../support/loopback.ts";
import { runExample } from "../support/skill-page.ts";
import { packed } from "./fake/protos.ts";
import { fakeAdmin, hintedCommand, refusing } from "./fake/server.ts";
import { DEFAULT } from "./fake/state.ts";

const BUILD = "create-index orders --field a:asc --field b:asc";
const saying = (http, status, message) => (response) => {
  replyError(response, http, status, message);
  return true;
};

describe("a database's life", () => {
  it("ends a deletion that has a response and no done, for whoever waits or asks later", async () => {
    const { ok, sent, state } = await fakeAdmin();
    state.addDatabase("scratch");
    const { record } = await ok("delete-database scratch --yes --max-wait 5s");
    expect(record).toMatchObject({ done: true, state: "SUCCESSFUL", result: { previousId: "scratch" } });
    expect(sent("GetOperation")).toEqual([]);
    const { result: _, ...polled } = record;
    expect((await ok("get-operation op1 --database scratch")).record).toEqual(polled);
    expect((await ok("wait-operation op1 --database scratch --max-wait 5s")).record).toEqual(polled);
  });

  it("sends a deletion again that was ABORTED for following a change", async () => {
    const { ok, changes, state } = await fakeAdmin();
    expect((await ok("create-database scratch --location nam5 --wait")).record.done).toBe(true);
    await ok("delete-database scratch --yes");
    expect(changes()).toEqual(["CreateDatabase", "DeleteDatabase", "DeleteDatabase"]);
    expect([...state.databases.keys()]).toEqual([DEFAULT]);
  });

  it("says how long a deleted id is held, to every command that makes a database", async () => {
    const { ok, run, state } = await fakeAdmin();
    state.addDatabase("scratch");
    state.addBackup("b");
    await ok("delete-database scratch --yes");
    for (const line of [
      "create-database scratch --location nam5",
      "clone-database (default) scratch",
      "restore-database b scratch",
    ]) {
      const { code, error } = await run(line);
      expect([code, error.retryable, error.retryAfterSeconds]).toEqual([5, true, 287]);
    }
  });

  it("reads a database with a setting newer than the client", async () => {
    const { ok, faults } = await fakeAdmin();
    const database = { name: DEFAULT, enhancedTextSearchQueryMode: "ENHANCED_QUERY_MODE_ENABLED" };
    faults.UpdateDatabase = (response) => {
      const metadata = packed("UpdateDatabaseMetadata");
      replyJson(response, {
        name: `${DEFAULT}/operations/o`,
        done: true,
        metadata,
        response: packed("Database", database),
      });
      return true;
    };
    expect((await ok("update-database --pitr on")).record.result.id).toBe("(default)");
  });

  it("does not pass off Firestore access as changed, whether the server refuses or ignores that", async () => {
    const { run, faults, state } = await fakeAdmin();
    const database = state.addDatabase("reports", {
      databaseEdition: "ENTERPRISE",
      firestoreDataAccessMode: "DATA_ACCESS_MODE_DISABLED",
    });
    const line = "update-database reports --firestore-access on";
    expect((await run(line)).error.hint).toContain("chosen when it is created");
    faults.UpdateDatabase = (response) => {
      const reply = { done: true, response: packed("Database", database) };
      replyJson(response, state.answer(database.name, "UpdateDatabaseMetadata", reply));
      return true;
    };
    const { code, error } = await run(line);
    expect([code, error.hint]).toEqual([5, expect.stringContaining("chosen when it is created")]);
  });
});

describe("a refusal whose status misleads", () => {
  it("answers an unknown location with the locations, and not with a role", async () => {
    const { run, box } = await fakeAdmin();
    const { code, error } = await run("create-database orders --location mars");
    expect([code, error.hint]).toEqual([3, expect.not.stringContaining("role")]);
    expect((await runExample(box, "fs-admin", hintedCommand(error))).records).toHaveLength(5);
  });

  it.each(["list-databases", BUILD])("names the unknown project for %s", async (line) => {
    const { run } = await fakeAdmin();
    const { code, error } = await run(`${line} --project demo-apq`);
    expect([code, error.hint]).toEqual([3, expect.stringMatching(/demo-apq.*gcloud projects list$/)]);
  });

  it("enables an API in the project that lacks it, whichever gcloud has set", async () => {
    const { run, faults } = await fakeAdmin();
    const metadata = { service: "firestore.googleapis.com", consumer: "projects/1234" };
    const details = [
      { "@type": "type.googleapis.com/google.rpc.ErrorInfo", reason: "SERVICE_DISABLED", metadata },
    ];
    faults.ListDatabases = refusing(403, "PERMISSION_DENIED", { details });
    expect((await run("list-databases")).error.hint).toMatch(
      /enable firestore.googleapis.com --project 1234$/,
    );
  });

  it.each([
    [
      "update-database --type datastore-mode",
      ["UpdateDatabase", 400, "FAILED_PRECONDITION"],
      "A document with key '/items/a' exists in the database. The database must be empty to make this change. Delete this document and try again.",
      "Keep its documents",
    ],
    [
      "create-database orders --location nam5 --kms-key k",
      ["CreateDatabase", 429, "RESOURCE_EXHAUSTED"],
      "You have reached the maximum number of CMEK (Customer-managed encryption keys) databases per project or per organization.",
      "Waiting does not help",
    ],
    [
      BUILD,
      ["CreateIndex", 400, "FAILED_PRECONDITION"],
      `The Cloud Firestore API is not available for Firestore in Datastore Mode database ${DEFAULT}.`,
      "list-databases --project demo-app",
    ],
    [
      `${BUILD} --unique`,
      ["CreateIndex", 409, "ALREADY_EXISTS"],
      "Duplicate values are found for unique index.",
      "Make them differ",
    ],
  ])("gives %s the real cure", async (line, [rpc, http, status], message, cure) => {
    const { run, faults } = await fakeAdmin();
    faults[rpc] = saying(http, status, message);
    expect((await run(line)).error).toMatchObject({ hint: expect.stringContaining(cure), retryable: false });
  });

  it("explains why a whole export cannot be imported in part", async () => {
    const { ok, run } = await fakeAdmin();
    await ok("export gs://bucket/all --wait");
    const { error } = await run("import gs://bucket/all --collection users --yes");
    expect(error.hint).toContain("those that the export was made with");
  });
});

describe("an index build", () => {
  it("is stopped by the hint that cancel-operation gives, in its own database and only with --yes", async () => {
    const { ok, run, box, state } = await fakeAdmin();
    state.addDatabase("shop");
    const { operation } = (await ok(`${BUILD} --database shop`)).record;
    const hinted = hintedCommand((await run(`cancel-operation ${operation} --database shop`)).error);
    expect([(await runExample(box, "fs-admin", hinted)).code, state.indexes.size]).toEqual([9, 1]);
    expect([(await runExample(box, "fs-admin", `${hinted} --yes`)).code, state.indexes.size]).toEqual([0, 0]);
  });

  it("is over once its index is READY, though the operation stays PROCESSING", async () => {
    const { ok, state } = await fakeAdmin();
    state.buildsLinger = true;
    const ended = { operation: "op2", done: true, state: "SUCCESSFUL" };
    expect((await ok(`${BUILD} --max-wait 20s`)).records.at(-1)).toMatchObject(ended);
    expect((await ok("get-operation op2")).record).toMatchObject(ended);
    expect((await ok("wait-operation op2 --max-wait 20s")).record).toMatchObject(ended);
  });

  it("that fails over duplicates can be made again after its hint", async () => {
    const { ok, run, box, state } = await fakeAdmin();
    state.addDatabase("reports", { databaseEdition: "ENTERPRISE" });
    Object.assign(state, {
      ending: "fail",
      failure: { code: 6, message: "Duplicate values are found for unique index." },
    });
    const line = "create-index users --field email:asc --unique --database reports --wait";
    const { code, error } = await run(line);
    expect([code, error.hint]).toEqual([1, expect.stringContaining("Make the documents differ")]);
    await runExample(box, "fs-admin", `${hintedCommand(error)} --yes`);
    state.ending = "succeed";
    await ok(line);
    expect((await run("delete-index index3 --database reports")).error.message).toContain("duplicate values");
  });
});
