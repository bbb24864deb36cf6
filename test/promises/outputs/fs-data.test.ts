import { database, numbered } from "../../fs-data/support/firestore.ts";
import { killAt, loseReply, relay } from "../../fs-data/support/relay.ts";
import { replyError, replyJson } from "../../support/loopback.ts";
import { until } from "../../support/sandbox.ts";
import { EVERY_TYPE } from "../support/documents.ts";
import { scenario } from "../support/scenario.ts";

const USERS = {
  "users/ada": { name: "Ada", age: 36, address: { city: "Bath" }, tags: ["a"] },
  "users/bob": { name: "Bob", age: 41 },
  "users/ada/orders/o1": { total: 5 },
  "users/gone/orders/o2": { total: 7 },
};

/** A dry run's request is Google's format, and how we use it may change. */
const DRY_RUN = { omit: ["body"] };

scenario("fs-data-reads", async (stepsIn) => {
  const box = await database(undefined, {
    ...USERS,
    ...numbered("items", 21),
    "big/text": { text: "x".repeat(20_000) },
  });
  const step = stepsIn(box);
  await step("fs-data set types/all --data -", { stdin: EVERY_TYPE });
  await step("fs-data get types/all");
  await step("fs-data get big/text");
  await step("fs-data get big/text --full");
  await step("fs-data get users/nobody", { exit: 4 });
  await step("fs-data get users/ada users/nobody", { exit: 8 });
  await step("fs-data get users/ada --dry-run", DRY_RUN);
  await step("fs-data get users/ada --format table", { text: true });
  await step("fs-data get users/ada --no-such-flag", { exit: 2 });
  await step("fs-data no-such-command", { exit: 2 });
  await step("fs-data query users --where 'age >= 21' --order-by 'age desc' --select name");
  await step("fs-data query orders --group");
  await step("fs-data query users --where 'age >'", { exit: 2 });
  const { cursor } = (await step("fs-data list items")).records.at(-1);
  await step("fs-data list items --cursor CURSOR", { words: { CURSOR: cursor } });
  await step("fs-data list users --show-missing");
  await step("fs-data list users --all --out users.jsonl");
  await step("fs-data list users --all --out users.jsonl", { exit: 5 });
  await step("fs-data collections");
  await step("fs-data collections users/ada");
  await step("fs-data schema users");
  await step("fs-data schema users --as json-schema");
  await step("fs-data schema users --as typescript", { text: true });
  await step("fs-data count users");
  await step("fs-data aggregate users --count --sum age --avg age");
  await step("fs-data export users --recursive --out export.jsonl");
  await step("fs-data --action get --collection users --doc bob");
  await step("fs-data --action list-docs --collection users");
  await step("fs-data --action list-collections");

  const live = (running) => until(() => running.soFar().stdout.includes("\n"));
  await step("fs-data watch users/bob --max-events 3 --for 2m", {
    async meanwhile(running) {
      await live(running);
      await box.db.doc("users/bob").update({ age: 42 });
      await until(() => running.soFar().stdout.includes("modified"));
      await box.db.doc("users/bob").delete();
    },
  });
});

scenario("fs-data-writes", async (stepsIn) => {
  const box = await database(undefined, USERS);
  const step = stepsIn(box);
  const undo = (written, line, options) => step(line, { words: { ID: written.record.undo }, ...options });
  const created = await step(`fs-data create notes/a --data '{"n":1}'`);
  await step(`fs-data create notes/a --data '{"n":1}'`, { exit: 5 });
  await step(`fs-data create notes --data '{"at":{"$serverTimestamp":true}}'`);
  await step(`fs-data set notes/b --data '{"n":1}' --no-undo`);
  await step(`fs-data set notes/b --data '{"n":1}' --dry-run`, DRY_RUN);
  await step(`QUIVER_READ_ONLY=1 fs-data set notes/b --data '{"n":2}'`, { exit: 9 });
  await step(`fs-data set notes/b --data '{"n":'`, { exit: 2 });
  const updated = await step(`fs-data update notes/b --data '{"n":{"$increment":1}}'`);
  await step(`fs-data update notes/none --data '{"n":1}'`, { exit: 4 });
  await step(`fs-data update notes/b --data '{"n":1}' --if-updated-at 2020-01-01T00:00:00Z`, { exit: 5 });
  await undo(updated, "fs-data undo ID");
  await step("fs-data history");
  await step(`fs-data set notes/a --merge --data '{"m":1}'`);
  await undo(created, "fs-data undo ID", { exit: 5 });
  await undo(created, "fs-data undo ID --force");
  await step("fs-data undo aaaaaaaaaa", { exit: 4 });
  const writes = [
    { op: "create", path: "notes/c", data: { n: 1 } },
    { op: "update", path: "notes/b", data: { n: { $increment: 1 } } },
    { op: "delete", path: "users/bob" },
  ];
  const batch = await step("fs-data batch --data -", { stdin: JSON.stringify(writes) });
  await box.seed({ "notes/c": { n: 9 } });
  await undo(batch, "fs-data undo ID", { exit: 8 });
  await step("fs-data delete users/ada");
  await step("fs-data delete users/ada --if-exists", { exit: 4 });
  await step(`fs-data --action add --collection notes --data '{"n":1}'`);
  await step(`fs-data --action update --collection notes --doc b --data '{"n":1}'`);
  await step("fs-data --action delete --collection notes --doc b");
});

scenario("fs-data-bulk", async (stepsIn) => {
  const box = await database(undefined, USERS);
  const step = stepsIn(box);
  for (const line of [
    `fs-data update-where users --where 'age > 40' --data '{"senior":true}'`,
    "fs-data copy users people --recursive --mode set",
    "fs-data delete-where people --where 'age > 40'",
    "fs-data delete people --recursive",
  ]) {
    await step(line, { exit: 9 });
    await step(`${line} --yes`);
  }
  await step("fs-data copy users/ada people/ada");
  box.write("rows.csv", "id,age\nada,1\ncy,2\n");
  await step("fs-data import rows.csv --into rows --id-field id --types age:int");
  await step("fs-data import rows.csv --into users --id-field id --failed failed.jsonl", { exit: 8 });
  await step("fs-data import rows.csv --into rows --id-field id --mode merge", { exit: 9 });
  await step("fs-data import - --into rows", { stdin: '{"a":1}\n{"a":\n', exit: 2 });

  const line = ["delete-where", "rows", "--all", "--yes"];
  await killAt(box, await relay(box), line, { method: "batchWrite", meanwhile() {} });
  await step(`fs-data ${line.join(" ")}`, { exit: 5 });
  await step(`fs-data ${line.join(" ")} --resume`);
});

scenario("fs-data-faults", async (stepsIn) => {
  const box = await database(undefined, USERS);
  const step = stepsIn(box);
  const { faults } = await relay(box);
  const refusing =
    (...refusal) =>
    ({ response }) =>
      replyError(response, ...refusal);

  const explainMetrics = { planSummary: { indexesUsed: [{ properties: "(__name__ ASC)" }] } };
  faults.runQuery = ({ response }) => replyJson(response, [{ explainMetrics }]);
  await step("fs-data query users --explain");
  // fireemu has no vector search.
  faults.runQuery = ({ request, response }) => {
    const { distanceResultField = "distance" } = request.json.structuredQuery.findNearest;
    const name = `projects/${box.project}/databases/(default)/documents/notes/a`;
    const fields = { text: { stringValue: "Near" }, [distanceResultField]: { doubleValue: 0.5 } };
    const time = "2020-01-01T00:00:00Z";
    replyJson(response, [{ document: { name, fields, createTime: time, updateTime: time }, readTime: time }]);
  };
  await step("fs-data query notes --near '[1,2]' --near-field embedding --limit 1");
  faults.runQuery = refusing(403, "PERMISSION_DENIED", "Missing or insufficient permissions.");
  await step("fs-data query users", { exit: 3 });
  faults.runQuery = refusing(400, "FAILED_PRECONDITION", "The query requires an index.");
  await step("fs-data query users", { exit: 5 });
  const retryInfo = { "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "60s" };
  faults.runQuery = refusing(429, "RESOURCE_EXHAUSTED", "Quota exceeded.", [retryInfo]);
  await step("fs-data query users", { exit: 6 });
  faults.commit = loseReply;
  await step(`fs-data update users/ada --data '{"age":{"$increment":1}}' --no-undo`, { exit: 1 });
});
