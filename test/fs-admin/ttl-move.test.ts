import { describe, expect, it } from "vitest";
import { runExample } from "../support/skill-page.ts";
import { fakeAdmin, hintedCommand, refusing } from "./fake/server.ts";

const expiring = (fieldPath) => ({ collectionGroup: "logs", fieldPath, ttl: true, indexes: [] });

async function withPolicy(showsTtlBeingRemoved = false) {
  const admin = await fakeAdmin();
  admin.state.showsTtlBeingRemoved = showsTtlBeingRemoved;
  await admin.ok("set-ttl logs old --yes");
  admin.state.settle();
  admin.box.write("new.json", { fieldOverrides: [expiring("new")] });
  const policies = async () => (await admin.ok("list-ttl")).records.map(({ field }) => field);
  return { ...admin, policies };
}

describe.each([false, true])("while a policy is being removed (and still listed: %s)", (shown) => {
  it("set-ttl waits for that, and then sets the next", async () => {
    const { ok, policies } = await withPolicy(shown);
    expect((await ok("remove-ttl logs old")).record).toMatchObject({ ttl: "remove", done: false });
    await ok("set-ttl logs new --yes");
    expect(await policies()).toEqual(["new"]);
  });

  it("apply-indexes says at --max-wait that the next is not set, and sets it on a second run", async () => {
    const { ok, run, policies, sent, state } = await withPolicy(shown);
    state.ending = "never";
    const { code, error } = await run("apply-indexes new.json --prune --yes --max-wait 1ms");
    expect([code, error.message]).toEqual([8, expect.stringContaining("new of logs is not set yet")]);
    state.ending = "succeed";
    await ok("apply-indexes new.json --prune --yes");
    expect([await policies(), sent("UpdateField").length]).toEqual([["new"], 3]);
  });
});

describe("a second TTL field", () => {
  it("stops apply-indexes before any change where the first would stay, until the hint is run", async () => {
    const { ok, run, box, changes, policies } = await withPolicy();
    expect((await ok("diff-indexes new.json")).notices.join()).toContain("only one TTL field");
    const { code, error } = await run("apply-indexes new.json --yes");
    expect([code, changes()]).toEqual([5, ["UpdateField"]]);
    await runExample(box, "fs-admin", hintedCommand(error));
    await ok("apply-indexes new.json --yes");
    expect(await policies()).toEqual(["new"]);
  });

  it("is refused in one file", async () => {
    const { run, box, calls } = await fakeAdmin();
    box.write("two.json", { fieldOverrides: [expiring("a"), expiring("b")] });
    const { code, error } = await run("apply-indexes two.json --yes");
    expect([code, error.message, calls]).toEqual([
      2,
      expect.stringContaining("several TTL fields: a, b"),
      [],
    ]);
  });

  it("is a conflict and no rate limit where only the server sees it", async () => {
    const { ok, run, faults } = await withPolicy();
    await ok("remove-ttl logs old");
    faults.ListOperations = refusing(403, "PERMISSION_DENIED");
    const { code, error } = await run("set-ttl logs new --yes");
    expect([code, error.code, error.retryable]).toEqual([5, "RESOURCE_EXHAUSTED", false]);
  });
});
