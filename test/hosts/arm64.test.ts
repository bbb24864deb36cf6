import { join } from "node:path";
import { expect, it } from "vitest";
import { ARM64_LIBRARIES } from "../../scripts/hosts/locations.ts";
import { buildArchive } from "../../scripts/release/archive.ts";
import { selectTargets } from "../../scripts/release/targets.ts";
import { selectSkills } from "../../src/build/skills.ts";
import { findOnPath } from "../../src/firestore/emulator/local-firestore.ts";
import { withEmulator } from "../install/support/installer.ts";
import { sandbox } from "../support/sandbox.ts";

it("the arm64 release of fs-data writes, reads and undoes under qemu", async () => {
  const box = await sandbox();
  await withEmulator(box);
  const release = { version: "1.2.0", committed: new Date() };
  buildArchive(selectSkills(["fs-data"])[0], selectTargets(["linux-arm64"])[0], release, box.cwd);
  const program = ["-L", ARM64_LIBRARIES, join(box.cwd, "bin/fs-data")];
  const run = (...args) => box.launch(findOnPath("qemu-aarch64"), [...program, ...args]).done;

  const { undo } = (await run("set", "users/ada", "--data", '{"n":9007199254740993}')).record;
  expect((await run("get", "users/ada")).stdout).toContain('{"n":9007199254740993}');
  expect((await run("undo", undo)).record.restored).toBe(1);
  expect((await run("get", "users/ada")).code).toBe(4);
});
