import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import { withEmulator } from "../install/support/installer.ts";
import { replyError } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";
import { serveTls, tunnelTo } from "../support/tls.ts";

it("an fs-data packed by pkg writes, undoes and watches with a clean stderr, and obeys HTTPS_PROXY", async () => {
  const box = await sandbox();
  const build = [join(ROOT, "scripts/build.ts"), "fs-data", "--packager", "pkg", "--out-dir", "."];
  const built = await box.launch(process.execPath, build).done;
  expect(built.code, built.stderr).toBe(0);
  const run = (args, env = {}) => box.launch(join(box.cwd, "fs-data"), args, { env }).done;

  await withEmulator(box);
  await run(["set", "users/ada", "--data", '{"n":9007199254740993,"d":1.0}']);
  const deleted = await run(["delete", "users/ada"]);
  const undone = await run(["undo", deleted.record.undo]);
  expect([deleted.stderr, undone.stderr, undone.code]).toEqual(["", "", 0]);
  for (const args of [
    ["get", "users/ada"],
    ["watch", "users/ada", "--max-events", "1"],
  ]) {
    const { stdout } = await run(args);
    expect(stdout).toContain('"n":9007199254740993');
    expect(stdout).toContain('"d":1.0');
  }

  const google = await serveTls(box, (_, response) => replyError(response, 403, "PERMISSION_DENIED"));
  const tunnels = await tunnelTo(box, google);
  const denied = await run(["get", "users/ada"], {
    FIRESTORE_EMULATOR_HOST: "",
    GOOGLE_OAUTH_ACCESS_TOKEN: "token",
  });
  expect([denied.code, denied.error.code]).toEqual([3, "PERMISSION_DENIED"]);
  expect(tunnels).toEqual(["firestore.googleapis.com:443"]);
});
