import { expect, it } from "vitest";
import { database, onEachEmulator } from "./support/firestore.ts";

const empty = (paths) => Object.fromEntries(paths.map((path) => [path, {}]));

onEachEmulator("--recursive", (emulator) => {
  // fireemu, like Enterprise, has no numeric ids.
  const numeric = emulator.kind === "google" ? ["__id-9223372036854775808__", "__id-5__", "__id7__"] : [];
  const ids = [" ", "!", "0", "9z", "A", "Zed", "_", "__a", "a", "~", "é", "\uffff", "😀", ...numeric];
  const exported = async (box, ...args) => {
    await box.ok(["export", ...args, "--out", "out.jsonl", "--force"]);
    const lines = box.read("out.jsonl").split("\n").filter(Boolean);
    return lines.map((line) => JSON.parse(line).path).sort();
  };

  it.each(["users", "p/q/users"])(
    "exports, copies and deletes all of %s, wherever an id sorts",
    async (path) => {
      const under = (collection) =>
        ids.flatMap((id) => [`${collection}/${id}`, `${collection}/${id}/s/x`]).sort();
      const stem = path.slice(0, -1);
      const neighbours = ["", "r", "r\uf8ff", "r😀", "s ", "s-old", "s2", "t"].map(
        (end) => `${stem}${end}/😀`,
      );
      const box = await database(emulator, empty([...under(path), ...neighbours]));

      expect(await exported(box, path, "--recursive")).toEqual(under(path));
      await box.ok(["copy", path, "backup", "--recursive"]);
      await box.ok(["delete", path, "--recursive", "--yes"]);
      expect(await exported(box)).toEqual([...under("backup"), ...neighbours].sort());
    },
  );

  it("finds a collection whatever its name ends in", async () => {
    const names = ["0", "v0", "!", "_", "名", "\ue000", "\u{10000}", "😀", "__a_"];
    const box = await database(emulator, empty(names.map((name) => `${name}/0`)));
    for (const name of names) expect(await exported(box, name, "--recursive")).toEqual([`${name}/0`]);
  });
});
