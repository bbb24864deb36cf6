import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { downloadUrl } from "../../scripts/release/download-url.ts";
import { assertHostManifests, setHostManifests } from "../../scripts/release/host-manifests.ts";
import { selectTargets } from "../../scripts/release/targets.ts";
import { ROOT } from "../../src/build/skills.ts";
import { sandbox } from "../support/sandbox.ts";

it("has the package's version in the hosts' manifests", () => {
  expect(() => assertHostManifests(ROOT, manifest.version)).not.toThrow();
});

it("refuses a manifest that is behind, until its version is set", async () => {
  const box = await sandbox();
  box.write("gemini-extension.json", { name: "quiver", version: "1.2.0" });
  box.write(".claude-plugin/plugin.json", { name: "quiver", version: "1.1.0" });
  expect(() => assertHostManifests(box.cwd, "1.2.0")).toThrow("plugin.json does not");
  setHostManifests(box.cwd, "1.2.0");
  expect(JSON.parse(box.read(".claude-plugin/plugin.json"))).toEqual({ name: "quiver", version: "1.2.0" });
});

it.each([
  ["git@github.com:ada/quiver.git", "https://github.com/ada/quiver/releases/download/v1.2.0"],
  ["https://token@github.com/ada/quiver", "https://github.com/ada/quiver/releases/download/v1.2.0"],
  ["https://example.com/ada/quiver.git", undefined],
])("finds where a release of %s is served", async (remote, url) => {
  const { cwd } = await sandbox();
  for (const args of [
    ["init", "--quiet"],
    ["remote", "add", "origin", remote],
  ])
    execFileSync("git", args, { cwd });
  expect(downloadUrl(undefined, "v1.2.0", {}, cwd)).toBe(url);
});

it.each(["http://example.com/v1", "https://ada:secret@example.com/v1", "dist"])(
  "refuses to name %s in a skill",
  (url) => expect(() => downloadUrl(url, "v1", {}, ROOT)).toThrow("https URL"),
);

it("says what to do on musl", () => {
  expect(() => selectTargets(["linux-x64-musl"])).toThrow("build from source");
});
