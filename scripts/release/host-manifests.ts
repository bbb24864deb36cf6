import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** A host offers an update only when the version in its manifest changes. */
export const HOST_MANIFESTS = ["gemini-extension.json", ".claude-plugin/plugin.json"];

const read = (root: string, file: string) => JSON.parse(readFileSync(join(root, file), "utf8"));

export function setHostManifests(root: string, version: string): void {
  for (const file of HOST_MANIFESTS) {
    writeFileSync(join(root, file), `${JSON.stringify({ ...read(root, file), version }, undefined, 2)}\n`);
  }
}

export function assertHostManifests(root: string, version: string): void {
  const behind = HOST_MANIFESTS.find((file) => read(root, file).version !== version);
  if (behind) throw new Error(`package.json says ${version}, and ${behind} does not. Run npm run version.`);
}
