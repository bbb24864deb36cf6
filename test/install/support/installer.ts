import { copyFileSync, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { onTestFinished } from "vitest";
import { ROOT, selectSkills } from "../../../src/build/skills.ts";
import { startLocalFirestore } from "../../../src/firestore/emulator/local-firestore.ts";
import { install } from "../../../src/installer/install.ts";
import { Settings } from "../../../src/state/settings.ts";
import { executable, sandbox, until } from "../../support/sandbox.ts";

/** The PATH without what npm puts first, so that `node` is the machine's own and not the project's. */
export const MACHINE_PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);

export const MACHINE_NODE = MACHINE_PATH.split(delimiter)
  .map((folder) => join(folder, "node"))
  .find(existsSync);

/** Stands in for the compiler, which is slow and has tests of its own, with what the build has made. */
export async function copyBuilt(skill, outfile) {
  copyFileSync(executable(skill.executable), outfile);
}

/** A sandbox with `quiver(args)`, which runs the command in `script` on the machine's own Node. */
export async function installerBox(script = join(ROOT, "src/commands/quiver/quiver.mjs")) {
  const box = await sandbox();
  const place = join(box.home, ".gemini", "skills");
  const start = (args, options) => box.launch(MACHINE_NODE, [script, ...args], options);
  return Object.assign(box, {
    place,
    start,
    quiver: (args, options) => start(args, options).done,
    /** Installs in this process, without compiling. Returns the records. */
    install(names, { skillsDir = place, agents = ["gemini"], ...request } = {}) {
      const settings = new Settings(box.env);
      const runtime = { settings, signal: new AbortController().signal, notice() {}, progress() {} };
      const skills = selectSkills(names);
      const destinations = [{ skillsDir, agents }];
      return Array.fromAsync(install({ skills, destinations, compile: copyBuilt, ...request }, runtime));
    },
  });
}

/** Points a sandbox at an emulator that ends with the test. */
export async function withEmulator(box) {
  const firestore = await startLocalFirestore();
  onTestFinished(() => firestore.stop());
  Object.assign(box.env, { FIRESTORE_EMULATOR_HOST: firestore.host, GOOGLE_CLOUD_PROJECT: "demo-quiver" });
}

/** Starts `quiver emulator`, and sets in the sandbox what it prints. */
export async function startEmulator(box) {
  const running = box.start(["emulator"]);
  onTestFinished(async () => {
    running.child.kill("SIGTERM");
    await running.done;
  });
  await until(() => running.soFar().stdout.includes("PROJECT") || running.child.exitCode !== null);
  for (const [, name, value] of running.soFar().stdout.matchAll(/^export (\w+)=(.*)$/gm))
    box.env[name] = value;
  return running;
}
