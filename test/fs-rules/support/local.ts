import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { findGoogleEmulator, installedEmulators } from "../../../src/firestore/emulator/installations.ts";
import { sandbox } from "../../support/sandbox.ts";

export const ENGINES = installedEmulators();

export const fixture = (name) => readFileSync(join(import.meta.dirname, "..", "fixtures", name), "utf8");

/** A whole rules file. `body` starts on line 4. */
export const rulesWith = (body) =>
  `rules_version = '2';\nservice cloud.firestore {\n  match /databases/{database}/documents {\n${body}\n  }\n}\n`;

/** A sandbox in which `engine` is the first emulator to be found. fireemu is found beside the executable. */
export async function localBox(engine = ENGINES.at(-1), env = {}) {
  const google = engine === "google" && findGoogleEmulator();
  const found = google ? { PATH: dirname(google.java), FIRESTORE_EMULATOR_JAR: google.jar } : {};
  const box = await sandbox("fs-rules", { ...found, ...env });
  box.write("firestore.rules", fixture("sound.rules"));
  return box;
}
