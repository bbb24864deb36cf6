import { describe, expect, it, onTestFinished } from "vitest";
import {
  installedEmulators,
  LOCAL_PROJECT,
  startLocalFirestore,
} from "../../src/firestore/emulator/local-firestore.ts";
import { runExample } from "../support/skill-page.ts";
import { fakeAdmin } from "./fake/server.ts";

const DATABASE = `projects/${LOCAL_PROJECT}/databases/(default)`;
const asc = (fieldPath) => ({ fieldPath, order: "ASCENDING" });
const desc = (fieldPath) => ({ fieldPath, order: "DESCENDING" });
const contains = (fieldPath) => ({ fieldPath, arrayConfig: "CONTAINS" });

describe.skipIf(!installedEmulators().includes("fireemu"))("the hint of a real missing-index error", () => {
  /** Lets the query fail against fireemu, then gives its hint to a shell that points at the Admin API. */
  async function runHintOf(query) {
    const firestore = await startLocalFirestore("fireemu", { strict: true });
    onTestFinished(firestore.stop);
    const admin = await fakeAdmin();
    admin.state.databases.set(DATABASE, { name: DATABASE, databaseEdition: "STANDARD" });
    const env = { FIRESTORE_EMULATOR_HOST: firestore.host, GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT };
    const { code, error, stderr } = await admin.run(["query", ...query], { executable: "fs-data", env });
    expect(code, stderr).toBe(5);
    const result = await runExample(admin.box, "fs-admin", error.hint);
    expect(result.code, `${error.hint}\n${result.stderr}`).toBe(0);
    return admin;
  }

  it.each([
    [
      ["orders", "--where", 'status == "open"', "--order-by", "total:desc"],
      "COLLECTION",
      [asc("status"), desc("total")],
    ],
    [
      ["orders", "--group", "--where", 'tags array-contains "x"', "--order-by", "`it's: new`.at"],
      "COLLECTION_GROUP",
      [contains("tags"), asc("`it's: new`.at")],
    ],
  ])("creates the composite index for %j", async (query, queryScope, fields) => {
    const { sent } = await runHintOf(query);
    expect(sent("CreateIndex")).toEqual([
      { parent: `${DATABASE}/collectionGroups/orders`, index: { queryScope, fields } },
    ]);
  });

  it("adds a group index to one field, and keeps the automatic ones", async () => {
    const { sent } = await runHintOf(["comments", "--group", "--where", 'author == "ada"']);
    const indexes = [
      ...[asc, desc, contains].map((mode) => ({ queryScope: "COLLECTION", fields: [mode("author")] })),
      { queryScope: "COLLECTION_GROUP", fields: [asc("author")] },
    ];
    expect(sent("UpdateField")).toEqual([
      {
        field: { name: `${DATABASE}/collectionGroups/comments/fields/author`, indexConfig: { indexes } },
        updateMask: "indexConfig",
      },
    ]);
  });
});
