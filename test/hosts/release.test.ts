import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { unzipSync } from "fflate";
import { expect, it } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import { expectSetupAndRead, firstUse } from "../install/support/first-use.ts";
import { serve } from "../support/loopback.ts";

it("a released skill without its executable refuses a wrong checksum, then sets itself up and reads", async () => {
  const { box, cli } = await firstUse();
  let tampered = true;
  const server = await serve(({ url }, response) => {
    const file = box.read(`dist${url}`, null);
    response.end(tampered && url.endsWith(".skill") ? Buffer.concat([file, Buffer.from("x")]) : file);
  });
  const flags = ["--channel", "nightly", "--target", `${process.platform}-${process.arch}`];
  const places = ["--download-url", server.url, "--out-dir", join(box.cwd, "dist")];
  await promisify(execFile)(process.execPath, [
    join(ROOT, "scripts/release.ts"),
    "fs-data",
    ...flags,
    ...places,
  ]);

  const archive = readdirSync(join(box.cwd, "dist")).find((name) => name.endsWith(".skill"));
  for (const [path, bytes] of Object.entries(unzipSync(box.read(`dist/${archive}`, null)))) {
    if (!path.startsWith("bin/") && !path.endsWith("/")) box.write(`firestore-data/${path}`, bytes);
  }
  expect((await cli.run(["skills", "install", "./firestore-data", "--consent"])).code).toBe(0);

  const setup = join(box.home, ".gemini/skills/firestore-data/scripts/setup");
  const refused = await box.launch("/bin/sh", [setup]).done;
  expect([refused.code === 0, refused.stderr]).toEqual([false, expect.stringMatching(/checksum/i)]);
  tampered = false;
  await expectSetupAndRead(cli);
});
