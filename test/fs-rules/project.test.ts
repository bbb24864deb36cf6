import { globSync, lstatSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { runExample, skillExamples, skillPage } from "../support/skill-page.ts";
import { fixture, rulesWith } from "./support/local.ts";
import { PROJECT_NUMBER, projectBox } from "./support/rules-api.ts";

const version = (name) => rulesWith(`    match /${name}/{id} { allow get; }`);
const TARGET = { project: "my-app", database: "(default)" };
const RELEASE = ["release", "--yes"];

/** Version a is live and has been pulled, and the file holds version b. */
async function edited(env) {
  const box = await projectBox(env);
  const first = box.fake.publish(version("a"));
  await box.ok(["pull"]);
  box.write("firestore.rules", version("b"));
  return { ...box, first };
}

const hinted = (box, { error }, extra = "") =>
  runExample(box, "fs-rules", error.hint.slice(error.hint.indexOf("fs-rules ")) + extra);

describe("release", () => {
  it("shows the difference and exits 9, then with --yes prints the id that rollback takes", async () => {
    const box = await edited();
    const preview = await box.run(["release", "firestore.rules"]);
    expect([preview.code, box.changes()]).toEqual([9, []]);
    expect(preview.error.message).toContain("database (default) of project my-app");
    expect(preview.record).toMatchObject({
      ...TARGET,
      released: false,
      live: box.first,
      added: 1,
      removed: 1,
    });
    expect(preview.record.diff).toEqual(
      expect.arrayContaining([
        "@@ -1,6 +1,6 @@",
        "-    match /a/{id} { allow get; }",
        "+    match /b/{id} { allow get; }",
      ]),
    );

    const { record } = await box.ok(RELEASE);
    expect(record).toMatchObject({
      ...TARGET,
      released: true,
      ruleset: box.fake.live().id,
      rollback: box.first,
    });
    expect(box.fake.live().content).toBe(version("b"));
    expect((await box.ok(RELEASE)).record).toMatchObject({ released: false, same: true });

    expect((await box.run(["rollback", record.rollback])).code).toBe(9);
    const back = await box.ok(["rollback", record.rollback, "--yes"]);
    expect([box.fake.live().id, back.record.rollback]).toEqual([box.first, record.ruleset]);
    expect((await box.ok(RELEASE)).record.released).toBe(true);
  });

  it("refuses to overwrite an edit made in the console, until that very ruleset is named", async () => {
    const box = await edited();
    const theirs = box.fake.publish(version("console"));
    expect((await box.ok(["diff"])).record).toMatchObject({ live: theirs, liveChanged: true, same: false });
    await box.ok(["pull", "-"]);
    for (const args of [
      RELEASE,
      [...RELEASE, "--force"],
      [...RELEASE, "--replace", box.first],
      ["rollback", box.first, "--yes"],
    ]) {
      const { code, error, record } = await box.run(args);
      expect([code, error.code, box.changes()]).toEqual([5, "LIVE_RULES_CHANGED", []]);
      expect(error.hint).toContain(`--replace ${theirs}`);
      expect(record.diff).toContain("-    match /console/{id} { allow get; }");
    }
    expect((await box.ok([...RELEASE, "--replace", theirs])).record.rollback).toBe(theirs);
  });

  it("lets pass the same rules published again, with other line ends", async () => {
    const box = await edited();
    box.fake.publish(version("a").replaceAll("\n", "\r\n"));
    await box.ok(RELEASE);
  });

  it("does not let one checkout release over another's work", async () => {
    const box = await edited();
    const cwd = join(box.write("../other/firestore.rules", version("c")), "..");
    await box.ok(RELEASE, { cwd });
    expect((await box.run(RELEASE)).error.code).toBe("LIVE_RULES_CHANGED");
  });

  it("with nothing pulled, says so, and notices an edit made after the preview", async () => {
    const box = await projectBox();
    box.fake.publish(version("a"));
    box.write("firestore.rules", version("b"));
    expect((await box.run(["release"])).notices).toEqual([
      expect.stringContaining("nothing has been pulled"),
    ]);
    box.fake.publish(version("console"));
    expect((await box.run(RELEASE)).error.code).toBe("LIVE_RULES_CHANGED");
  });

  it("stops for a release that someone makes during the upload", async () => {
    const box = await edited();
    box.fake.intercept = ({ url }) =>
      void (url.endsWith("/rulesets") && box.fake.publish(version("console")));
    const result = await box.run(RELEASE);
    expect(result.error.code).toBe("LIVE_RULES_CHANGED");
    expect((await hinted(box, result)).stdout).toBe(version("console"));
  });

  it("compiles first", async () => {
    const box = await edited();
    box.write("firestore.rules", rulesWith("  BROKEN"));
    const { code, error } = await box.run(RELEASE);
    expect([code, error.line, error.column]).toEqual([2, 4, 3]);
    box.write("firestore.rules", version("b").replace("cloud.firestore", "firebase.storage"));
    expect([(await box.run(RELEASE)).code, box.changes()]).toEqual([2, []]);
  });

  it("makes a named database's first release, and leaves the others alone", async () => {
    const box = await projectBox();
    box.fake.publish(version("default"));
    box.fake.publish(version("archive"), "cloud.firestore/orders-archive");
    box.write("firebase.json", {
      firestore: [{ rules: "a.rules" }, { database: "orders", rules: "orders.rules" }],
    });
    box.write("a.rules", version("a"));
    box.write("orders.rules", version("orders"));
    const { record } = await box.ok([...RELEASE, "orders.rules"]);
    expect(record).toMatchObject({ database: "orders", released: true, rollback: null });
    expect(box.fake.live("cloud.firestore/orders")).toMatchObject({
      content: version("orders"),
      attachmentPoint: `firestore.googleapis.com/projects/${PROJECT_NUMBER}/databases/orders`,
    });
    expect(box.fake.live().content).toBe(version("default"));
    expect((await box.run([...RELEASE, "a.rules", "--database", "orders"])).code).toBe(2);
    expect((await box.run(["rollback", record.ruleset, "--yes"])).error.message).toContain(
      "made for database orders",
    );
    expect((await box.ok(["history", "--database", "orders"])).record).toMatchObject({
      ruleset: record.ruleset,
    });
  });

  it.each([
    ["was applied", true, 1],
    ["never arrived", false, 2],
  ])("settles a release that %s and got no reply", async (_, applied, patches) => {
    const box = await edited();
    box.fake.intercept = (request, response) => {
      if (request.method !== "PATCH") return false;
      box.fake.intercept = undefined;
      if (applied) box.fake.answer(request);
      return response.destroy();
    };
    expect((await box.ok(RELEASE)).record).toMatchObject({
      ruleset: box.fake.live().id,
      rollback: box.first,
    });
    expect(box.changes().filter(({ method }) => method === "PATCH")).toHaveLength(patches);
  });

  it("says where it cannot learn the outcome, and keeps the id to roll back to", async () => {
    const box = await edited();
    box.fake.intercept = (request, response) => {
      if (request.method !== "PATCH") return false;
      box.fake.answer(request);
      box.fake.intercept = (_, later) => replyError(later, 403, "PERMISSION_DENIED") ?? true;
      return response.destroy();
    };
    const result = await box.run(RELEASE);
    expect([result.code, result.error.code, result.error.rollback]).toEqual([
      1,
      "OUTCOME_UNKNOWN",
      box.first,
    ]);
    box.fake.intercept = undefined;
    expect((await hinted(box, result)).records[0]).toMatchObject({
      ruleset: result.error.ruleset,
      live: true,
    });
    await box.ok(["rollback", box.first, "--yes"]);
  });

  it("at the limit on rulesets, names the command that makes room", async () => {
    const box = await edited();
    const spare = Array.from({ length: 2499 }, () => box.fake.addRuleset(version("old")));
    const result = await box.run(RELEASE);
    expect([result.code, result.error.code]).toEqual([5, "RULESET_QUOTA"]);
    expect([(await hinted(box, result)).code, box.fake.rulesets.size]).toEqual([9, 2500]);
    const { records } = await hinted(box, result, " --yes");
    expect(records.map(({ ruleset }) => ruleset)).toEqual(
      spare.slice(0, 10).map((name) => name.split("/")[3]),
    );
    expect((await box.ok(RELEASE)).record.rollback).toBe(box.first);
  });

  it("sends nothing in read-only mode, in a dry run, or where an emulator or another endpoint is meant", async () => {
    const box = await edited();
    box.requests.length = 0;
    expect((await box.run(RELEASE, { env: { QUIVER_READ_ONLY: "1" } })).code).toBe(9);
    const { record } = await box.ok([...RELEASE, "--dry-run"]);
    expect(record).toMatchObject({
      dryRun: true,
      ...TARGET,
      body: { source: { files: [{ content: version("b") }] } },
    });
    expect(box.requests).toEqual([]);
    const emulator = { QUIVER_RULES_URL: "", FIRESTORE_EMULATOR_HOST: "127.0.0.1:1" };
    expect((await box.run(RELEASE, { env: emulator })).error.code).toBe("UNIMPLEMENTED");
    const misspelt = { QUIVER_RULES_URL: "", QUIVER_RULE_URL: box.env.QUIVER_RULES_URL };
    expect((await box.run(RELEASE, { env: misspelt })).code).toBe(2);
  });
});

describe("pull", () => {
  it("replaces a file that is as it was pulled, through its link, and no other without --force", async () => {
    const box = await edited();
    box.fake.publish(version("console"));
    const refused = await box.run(["pull"]);
    expect([refused.error.code, box.read("firestore.rules")]).toEqual(["LOCAL_EDITS", version("b")]);
    expect((await hinted(box, refused)).record).toMatchObject({ added: 1, removed: 1 });
    expect((await box.run(RELEASE)).code).toBe(5);
    await box.ok(["pull", "--force"]);
    box.fake.publish(version("later"));
    symlinkSync("firestore.rules", join(box.cwd, "link.rules"));
    expect((await box.ok(["pull", "link.rules"])).record.written).toBe(true);
    expect(lstatSync(join(box.cwd, "link.rules")).isSymbolicLink()).toBe(true);
    expect(box.read("firestore.rules")).toBe(version("later"));
  });

  it("takes the file and the database from a firebase.json above, and exits 4 before a first release", async () => {
    const box = await projectBox();
    box.write("firebase.json", { firestore: { database: "orders", rules: "db/orders.rules" } });
    const cwd = join(box.write("src/app.js", ""), "..");
    expect((await box.run(["pull"], { cwd })).code).toBe(4);
    box.fake.publish(version("orders"), "cloud.firestore/orders");
    await box.ok(["pull"], { cwd });
    expect(box.read("db/orders.rules")).toBe(version("orders"));
    expect((await box.ok(["diff"])).record).toMatchObject({ same: true, liveChanged: false });
  });
});

it("lists a database's rulesets, the newest first, without those of Storage or another database", async () => {
  const box = await projectBox();
  const ids = ["a", "b", "c"].map((name) => box.fake.publish(version(name)));
  const storage = box.fake.publish("service firebase.storage {}", "firebase.storage/bucket");
  box.fake.publish(version("orders"), "cloud.firestore/orders");
  await box.ok(["rollback", ids[1], "--yes"]);
  const { records } = await box.ok(["history"]);
  expect(records.map(({ ruleset, live }) => [ruleset, live])).toEqual([
    [ids[2], undefined],
    [ids[1], true],
    [ids[0], undefined],
  ]);
  expect((await box.run(["rollback", storage, "--yes"])).code).toBe(2);
  expect((await box.run(["rollback", "absent", "--yes"])).code).toBe(4);
});

it("keeps its record at version 1, refuses a later one, and says how to set a damaged one aside", async () => {
  const box = await edited({ PATH: "/bin:/usr/bin" });
  const [path] = globSync(join(box.stateDir, "rules", "*", "*.json"));
  expect(JSON.parse(readFileSync(path, "utf8"))).toMatchObject({ version: 1, ...TARGET, ruleset: box.first });
  writeFileSync(path, '{"version":2}');
  for (const args of [RELEASE, ["pull", "--force"]])
    expect((await box.run(args)).error.code).toBe("STATE_TOO_NEW");
  writeFileSync(path, '{"vers');
  const { error } = await box.run(RELEASE);
  expect([error.code, box.changes()]).toEqual(["STATE_DAMAGED", []]);
  await runExample(box, "fs-rules", error.hint.slice(error.hint.indexOf("mv ")));
  await box.ok(RELEASE);
});

it("runs the examples of its SKILL.md", async () => {
  const box = await projectBox();
  const older = box.fake.publish(version("a"));
  box.fake.publish(fixture("sound.rules"));
  box.write("firestore.rules", fixture("sound.rules"));
  box.write("rules.test.yaml", /```yaml\n(.*?)```/s.exec(skillPage("fs-rules"))[1]);
  for (const line of skillExamples("fs-rules")) {
    const { code, stderr } = await runExample(box, "fs-rules", line.replace("RULESET_ID", older));
    expect(code, `${line}\n${stderr}`).toBe(line.includes("rollback") ? 9 : 0);
  }
});
