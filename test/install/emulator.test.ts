import { expect, it } from "vitest";
import { installerBox, startEmulator } from "./support/installer.ts";

const GET = [["get", "users/ada"], { executable: "fs-data" }];

it("quiver demo walks through create, query, update, delete and undo", async () => {
  const box = await installerBox();
  const { code, stdout, stderr } = await box.quiver(["demo"]);
  expect(code, stderr).toBe(0);
  const verbs = [...stdout.matchAll(/^\$ fs-data (\w+)/gm)].map(([, verb]) => verb);
  expect(verbs.join(" ")).toBe("create create query update delete undo get");
  expect(stdout).toContain('"age":37,"balance":10.0,"card":9007199254740993');
});

it("hints about a missing project, credentials or emulator name quiver emulator, which mends each", async () => {
  const box = await installerBox();
  const noProject = await box.run(...GET);
  box.env.GOOGLE_CLOUD_PROJECT = "demo-quiver";
  const noCredentials = await box.run(...GET);
  for (const { error } of [noProject, noCredentials])
    expect(error.hint).toContain("quiver demo or quiver emulator");
  expect([noProject.code, noCredentials.code]).toEqual([2, 3]);

  const emulator = await startEmulator(box);
  expect((await box.run(...GET)).error.message).toBe("no document at users/ada");
  emulator.child.kill("SIGTERM");
  expect((await emulator.done).code).toBe(0);
  const stopped = await box.run(["delete", "users/ada", "--no-undo"], GET[1]);
  expect(stopped.error.hint).toContain("quiver emulator");
});
