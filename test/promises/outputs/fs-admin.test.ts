import { fakeAdmin } from "../../fs-admin/fake/server.ts";
import { scenario } from "../support/scenario.ts";

scenario("fs-admin-databases", async (stepsIn) => {
  const { box, state } = await fakeAdmin();
  const step = stepsIn(box);
  // Whether these operations have ended when they are first reported is up to Google.
  const whenever = { omit: ["state", "status", "done"] };
  await step("fs-admin list-locations");
  await step("fs-admin list-databases");
  await step("fs-admin get-database");
  await step("fs-admin --action get-database --project demo-app");
  await step("fs-admin --project demo-app");
  await step("fs-admin get-database absent", { exit: 4 });
  await step("GOOGLE_OAUTH_ACCESS_TOKEN=ya29.expired fs-admin get-database", { exit: 3 });
  await step("fs-admin create-database orders", { exit: 2 });
  await step("fs-admin create-database orders --location nam5 --dry-run", { omit: ["body"] });
  await step("QUIVER_READ_ONLY=1 fs-admin create-database orders --location nam5", { exit: 9 });
  await step("fs-admin create-database orders --location nam5 --pitr on --wait");
  await step("fs-admin create-database orders --location nam5", { exit: 5 });
  await step("fs-admin update-database orders --pitr off", { exit: 9 });
  await step("fs-admin update-database orders --delete-protection on --wait");
  await step("fs-admin delete-database orders --yes", { exit: 5 });
  await step("fs-admin clone-database '(default)' staging --wait");
  state.addDatabase("scratch");
  await step("fs-admin delete-database scratch", { exit: 9 });
  await step("fs-admin delete-database scratch --yes", whenever);

  state.addBackup("b1", {
    expireTime: "2026-04-01T00:00:00Z",
    stats: { sizeBytes: "10", documentCount: "2", indexCount: "1" },
  });
  await step("fs-admin list-backups");
  await step("fs-admin get-backup b1");
  await step("fs-admin restore-database b1 restored --wait");
  await step("fs-admin delete-backup b1", { exit: 9 });
  await step("fs-admin delete-backup b1 --yes");
  const words = { ID: (await step("fs-admin create-backup-schedule --retention 7d")).record.id };
  await step("fs-admin create-backup-schedule --retention 14w --weekly sunday");
  await step("fs-admin list-backup-schedules");
  await step("fs-admin get-backup-schedule ID", { words });
  await step("fs-admin update-backup-schedule ID --retention 30d", { words });
  await step("fs-admin delete-backup-schedule ID", { words, exit: 9 });
  await step("fs-admin delete-backup-schedule ID --yes", { words });
});

scenario("fs-admin-indexes", async (stepsIn) => {
  const { box, state } = await fakeAdmin();
  const step = stepsIn(box);
  await step("fs-admin create-index orders --field status:asc --field total:desc --wait");
  await step("fs-admin create-index comments --group --field author:asc");
  await step("fs-admin set-ttl sessions expiresAt", { exit: 9 });
  await step("fs-admin set-ttl sessions expiresAt --offset 30d --yes");
  state.settle();
  const words = { ID: (await step("fs-admin list-indexes")).record.id };
  await step("fs-admin get-index ID", { words });
  await step("fs-admin list-field-overrides");
  await step("fs-admin list-ttl");
  await step("fs-admin pull-indexes");
  const fields = ["a", "b"].map((fieldPath) => ({ fieldPath, order: "ASCENDING" }));
  box.write("indexes.json", { indexes: [{ collectionGroup: "notes", queryScope: "COLLECTION", fields }] });
  await step("fs-admin diff-indexes indexes.json --prune");
  await step("fs-admin apply-indexes indexes.json --prune", { exit: 9 });
  await step("fs-admin apply-indexes indexes.json");
  await step("fs-admin remove-ttl sessions expiresAt");
  await step("fs-admin delete-index ID", { words, exit: 9 });
  await step("fs-admin delete-index ID --yes", { words });
});

scenario("fs-admin-operations", async (stepsIn) => {
  const { box, state } = await fakeAdmin();
  const step = stepsIn(box);
  const started = async (line) => ({ words: { ID: (await step(line)).record.operation } });
  const exporting = await started("fs-admin export gs://backups/one --collection users");
  await step("fs-admin get-operation ID", exporting);
  await step("fs-admin list-operations");
  await step("fs-admin wait-operation ID", exporting);
  await step("fs-admin import gs://backups/one", { exit: 9 });
  await step("fs-admin import gs://backups/one --yes");
  await step("fs-admin bulk-delete logs", { exit: 9 });
  await step("fs-admin bulk-delete logs --yes");

  state.ending = "never";
  const endless = await started("fs-admin export gs://backups/two");
  await step("fs-admin wait-operation ID --max-wait 100ms", {
    ...endless,
    exit: 6,
    omit: ["progress", "percent"],
  });
  await step("fs-admin cancel-operation ID", endless);
  await step("fs-admin wait-operation ID", { ...endless, exit: 1 });
});
