import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, it } from "vitest";
import { applyPatch, PATCHES } from "../../../src/build/bun/patches.ts";
import { ROOT } from "../../../src/build/skills.ts";
import { listen } from "../../support/loopback.ts";
import { sandbox } from "../../support/sandbox.ts";

it.each(PATCHES)("the patch for $file still fits the locked version", (patch) => {
  const source = readFileSync(join(ROOT, patch.file), "utf8");
  expect(applyPatch(patch, source)).not.toBe(source);
});

it("leaves a file alone where only some of a patch fits", () => {
  expect(
    applyPatch(
      {
        edits: [
          ["a", "x"],
          ["gone", "y"],
        ],
      },
      "a b",
    ),
  ).toBe("a b");
});

it("keeps a proxy's password off stderr where DEBUG is set", async () => {
  const logins = [];
  const proxy = createServer().on("connect", ({ headers }, client) => {
    logins.push(headers["proxy-authorization"]);
    client.on("error", () => {}).end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
  const box = await sandbox("gen-live", {
    DEBUG: "*",
    GEMINI_API_KEY: "key",
    HTTPS_PROXY: `http://ada:hunter2@${await listen(proxy)}`,
    QUIVER_GEMINI_ATTEMPTS: "1",
  });
  const { stderr } = await box.run(["talk", "--text", "Hi"]);
  expect(logins).toContain(`Basic ${btoa("ada:hunter2")}`);
  expect(stderr).not.toContain("hunter2");
});
