import { describe, expect, it } from "vitest";
import { database } from "../fs-data/support/firestore.ts";
import { ok, run } from "./support/programs.ts";

describe.each(["the environment", "the config file"])("in %s", (place) => {
  async function databaseWith(settings, documents) {
    const box = await database(undefined, documents);
    if (place === "the environment") Object.assign(box.env, settings);
    else box.writeConfig({ version: 1, env: settings });
    return box;
  }

  it("QUIVER_NO_UNDO saves nothing", async () => {
    const box = await databaseWith({ QUIVER_NO_UNDO: "1" });
    expect((await ok(box, "fs-data set c/d --data {}")).record).not.toHaveProperty("undo");
  });

  it("QUIVER_UNDO_MAX_MB refuses a write that the journal cannot hold", async () => {
    const large = { text: "x".repeat(600_000) };
    const box = await databaseWith({ QUIVER_UNDO_MAX_MB: "1" }, { "c/a": large, "c/b": large });
    expect(await run(box, "fs-data delete-where c --all --yes")).toMatchObject({
      code: 9,
      error: { code: "UNDO_TOO_LARGE" },
    });
  });
});
