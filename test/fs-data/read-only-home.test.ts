import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { canMount, runSql } from "../support/disk.ts";
import { CLAUDE_CODE, withReadOnlyHome } from "../support/host-sandbox.ts";
import { database } from "./support/firestore.ts";

const SET = ["set", "c/d", "--data", '{"n":2}'];

describe.skipIf(!canMount)("with a read-only home", () => {
  it.each(["is there", "has been merged"])("shows the history where the journal's log %s", async (log) => {
    const box = await database(undefined, { "c/d": { n: 1 } });
    const { undo } = (await box.ok(SET)).record;
    if (log !== "is there") runSql(join(box.stateDir, "undo.db"), "PRAGMA wal_checkpoint(TRUNCATE)");
    expect((await withReadOnlyHome(box, "fs-data", ["history"])).record.id).toBe(undo);
    const { fields } = (await withReadOnlyHome(box, "fs-data", ["history", undo])).record;
    expect(fields).toEqual({ n: { before: 1, after: 2 } });
  });

  it("reads, and shows an empty history, where nothing has been written", async () => {
    const box = await database(undefined, { "c/d": { n: 1 } });
    expect((await withReadOnlyHome(box, "fs-data", ["get", "c/d"])).record.data).toEqual({ n: 1 });
    expect(await withReadOnlyHome(box, "fs-data", ["history"])).toMatchObject({ code: 0, stdout: "" });
  });

  it.each([false, true])(
    "stops each write, and names only the sandbox's way out (journal: %s)",
    async (used) => {
      const box = await database(undefined, { "c/d": { n: 1 } });
      const undo = used ? [["undo", (await box.ok(["set", "x/y", "--data", "{}"])).record.undo]] : [];
      for (const args of [SET, ["delete", "c", "--recursive", "--yes"], ...undo]) {
        const { error } = await withReadOnlyHome(box, "fs-data", args, CLAUDE_CODE);
        expect(error.message).toContain("Claude Code's sandbox");
        expect(error.hint).toContain("excludedCommands");
        expect(error.hint).not.toMatch(/QUIVER_STATE_DIR|--no-undo|--resume/);
      }
      expect([await box.stored("c/d"), await box.stored("x/y")]).toEqual([{ n: 1n }, used ? {} : undefined]);
    },
  );
});

it.each(["undo", "history"])("%s names the folder in which it looked for an unknown id", async (verb) => {
  const box = await database();
  const { code, error } = await box.run([verb, "k3f9a0x2qd"]);
  expect([code, error.message]).toEqual([4, expect.stringContaining(box.stateDir)]);
});
