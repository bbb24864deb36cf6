import { expect, it } from "vitest";
import { onEachEmulator } from "../support/firestore.ts";
import { rows, shop } from "./shop.ts";

/** A preview, which must write nothing, and then the same call with --yes. */
async function change(box, statement) {
  const before = await box.contents("customers");
  const preview = await box.run(["sql-write", statement]);
  expect([preview.code, await box.contents("customers")], preview.stderr).toEqual([9, before]);
  return { preview: preview.record, ...(await box.ok(["sql-write", statement, "--yes"])).record };
}

const each = async (box, field) => Object.values(await box.contents("customers")).map((data) => data[field]);

onEachEmulator("an everyday request is one call", (emulator) => {
  it("counts and sums per group", async () => {
    const statement = "SELECT status, count(*) AS n, sum(total) AS sum FROM orders GROUP BY status";
    const { stdout, notices } = await (await shop(emulator)).ok(["sql", statement]);
    expect(stdout).toBe('{"status":"open","n":2,"sum":41}\n{"status":"paid","n":2,"sum":12.5}\n');
    expect(notices).toEqual([expect.stringContaining("read 4 documents")]);
  });

  it("ranks customers by revenue, with names", async () => {
    const statement = `SELECT c.name, sum(o.total) AS spent FROM orders o JOIN customers c ON o.customer = c.__path__
      GROUP BY c.__name__ ORDER BY spent DESC LIMIT 5`;
    expect(await rows(await shop(emulator), statement)).toEqual([
      ["ÉMILE Zola", 40],
      ["Ada", 12.5],
    ]);
  });

  it("finds text in any letter case", async () => {
    expect(
      await rows(await shop(emulator), "SELECT __name__ FROM customers WHERE name LIKE '%émile%'"),
    ).toEqual([["emile"]]);
  });

  it("finds duplicate emails", async () => {
    const statement =
      "SELECT lower(email), json_group_array(__name__) FROM customers GROUP BY 1 HAVING count(*) > 1";
    expect(await rows(await shop(emulator), statement)).toEqual([["ada@example.com", ["ada", "bob"]]]);
  });

  it("finds orders whose customer is missing", async () => {
    const statement =
      "SELECT __name__, customer FROM orders WHERE customer NOT IN (SELECT __path__ FROM customers)";
    expect(await rows(await shop(emulator), statement)).toEqual([["o4", { $reference: "customers/gone" }]]);
  });

  it("writes a flat spreadsheet", async () => {
    const box = await shop(emulator);
    const statement =
      "SELECT o.__name__ AS id, address.city, placed, customer, total AS \"2026\" FROM orders o LEFT JOIN customers c ON customer = c.__path__ WHERE status = 'open' ORDER BY id DESC";
    await box.ok(["sql", statement, "--out", "open.csv"]);
    expect(box.read("open.csv")).toBe(
      "id,address.city,placed,customer,2026\no4,,,customers/gone,1\no3,Paris,2026-02-01T00:00:00Z,customers/emile,40\n",
    );
  });

  it("fills a missing field", async () => {
    const box = await shop(emulator);
    await change(box, "UPDATE customers SET tier = 'basic' WHERE type_of(tier) = 'missing'");
    expect(await each(box, "tier")).toEqual(["gold", "basic", null]);
  });

  it("renames a field", async () => {
    const box = await shop(emulator);
    await change(
      box,
      "UPDATE customers SET phone = phone_number, phone_number = remove() WHERE phone_number IS NOT NULL",
    );
    expect([await each(box, "phone"), await each(box, "phone_number")]).toEqual([
      ["01", "02", 33n],
      [undefined, undefined, undefined],
    ]);
  });

  it("turns text into timestamps", async () => {
    const box = await shop(emulator);
    expect(await change(box, "UPDATE customers SET joined = timestamp(joined)")).toMatchObject({
      preview: {
        count: 2,
        unchanged: 1,
        typeChanges: [{ field: "joined", from: "string", to: "timestamp", documents: 2 }],
      },
      updated: 2,
    });
    const times = (await each(box, "joined")).map((time) => time.toDate().toISOString());
    expect(times).toEqual([
      "2025-03-01T00:00:00.000Z",
      "2025-04-01T10:00:00.000Z",
      "2025-05-02T10:30:00.000Z",
    ]);
  });

  it("lower-cases a field, shows that step's change, and takes only that step back", async () => {
    const box = await shop(emulator);
    const { undo, updated } = await change(box, "UPDATE customers SET email = lower(email)");
    expect([updated, (await each(box, "email"))[0]]).toEqual([1, "ada@example.com"]);
    await box.ok(["sql-write", "UPDATE customers SET vip = TRUE", "--yes"]);
    expect((await box.ok(["history", undo])).record).toMatchObject({
      path: "customers/ada",
      fields: { email: { before: "Ada@Example.com", after: "ada@example.com" } },
    });
    await box.ok(["undo", undo, "--fields"]);
    expect(await box.stored("customers/ada")).toMatchObject({ email: "Ada@Example.com", vip: true });
  });
});
