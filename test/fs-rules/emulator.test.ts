import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { ROOT } from "../../src/build/skills.ts";
import { findGoogleEmulator } from "../../src/firestore/emulator/installations.ts";
import { executable, until } from "../support/sandbox.ts";
import { ENGINES, localBox } from "./support/local.ts";

const HAS_FIREEMU = ENGINES.includes("fireemu");

/** The emulator and its watchdog both have their scratch folder among their arguments. */
function processesIn(folder) {
  const lines = execFileSync("ps", ["-axww", "-o", "pid=,args="], { encoding: "utf8" }).split("\n");
  return lines.filter((line) => line.includes(`${folder}/quiver-firestore-`));
}

async function longRun(engine) {
  const box = await localBox(engine);
  const scratch = dirname(box.write("tmp/.keep", ""));
  box.write("cases.yaml", "- {create: users/ada, as: ada, expect: allowed}\n".repeat(20_000));
  const running = box.start(["test", "cases.yaml"], { env: { TMPDIR: scratch } });
  const emulator = () => processesIn(scratch).find((line) => !line.includes("/bin/sh"));
  await until(emulator);
  const isGone = () => processesIn(scratch).length === 0 && readdirSync(scratch).length === 1;
  return { ...running, emulator: emulator(), isGone };
}

describe.each(ENGINES)("%s", (engine) => {
  it.each(engine === "google" ? ["SIGINT", "SIGKILL"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])(
    "does not outlive a %s, nor does its folder",
    async (signal) => {
      const { child, done, isGone } = await longRun(engine);
      child.kill(signal);
      const { code, stdout } = await done;
      expect([code, stdout]).toEqual([/INT|TERM/.test(signal) ? 130 : null, ""]);
      if (code === 130) expect(isGone()).toBe(true);
      await until(isGone);
    },
  );
});

it("gives no verdict when the emulator dies", async () => {
  const { done, emulator, isGone } = await longRun(ENGINES.at(-1));
  const port = /port (\d+)/.exec(emulator)[1];
  await until(() => fetch(`http://127.0.0.1:${port}/`).catch(() => false));
  process.kill(Number.parseInt(emulator, 10), "SIGKILL");
  const { code, stdout, error } = await done;
  expect([code, stdout, error.code]).toEqual([1, "", "EMULATOR_FAILED"]);
  await until(isGone);
});

describe("an executable that is installed away from the package", () => {
  async function installed() {
    const box = await localBox("none");
    const skill = join(box.home, "skills", "firestore-rules");
    const file = join(skill, "bin", "fs-rules");
    mkdirSync(dirname(file), { recursive: true });
    copyFileSync(executable("fs-rules"), file);
    const link = (target, path) => {
      mkdirSync(dirname(path), { recursive: true });
      symlinkSync(target, path);
      return dirname(path);
    };
    return { ...box, skill, link, check: (env) => box.launch(file, ["check"], { env }).done };
  }

  it("says what to install, and runs nothing from the working folder", async () => {
    const box = await installed();
    const trap = `#!/bin/sh\n: > '${box.cwd}/ran'`;
    for (const path of ["fireemu", `node_modules/@fireemu/${process.platform}-${process.arch}/bin/fireemu`])
      chmodSync(box.write(path, trap), 0o755);
    const { code, error } = await box.check({ PATH: ":." });
    expect([code, error.code, existsSync(join(box.cwd, "ran"))]).toEqual([5, "NO_EMULATOR", false]);
    expect(error.hint).toMatch(/cloud-firestore-emulator.*fireemu/);
  });

  it.runIf(HAS_FIREEMU).each([
    ["quiver on the PATH", "src/commands/quiver/quiver.mjs", "bin/quiver"],
    ["fireemu on the PATH", "node_modules/@fireemu/linux-x64/bin/fireemu", "bin/fireemu"],
    ["the skill's link to its checkout", "package.json", "skills/firestore-rules/scripts/checkout"],
    ["npx's copy of the package", ".", ".npm/_npx/0a1b/node_modules/quiver-skills"],
  ])("finds fireemu through %s", async (_, target, path) => {
    const box = await installed();
    box.link(join(ROOT, target), join(box.home, path));
    expect((await box.check({ PATH: join(box.home, "bin") })).record.engine).toBe("fireemu");
  });

  it.runIf(ENGINES.includes("google"))("finds the newest of Google's in firebase-tools' cache", async () => {
    const box = await installed();
    const { java, jar } = findGoogleEmulator();
    box.write("../home/.cache/firebase/emulators/cloud-firestore-emulator-v1.9.0.jar", "old");
    box.link(jar, join(box.home, ".cache/firebase/emulators/cloud-firestore-emulator-v1.19.9.jar"));
    const PATH = box.link(java, join(box.home, "bin", "java"));
    expect((await box.check({ PATH })).records.at(-1).engine).toBe("google");
  });
});

it.runIf(HAS_FIREEMU)(
  "falls back to fireemu where Java cannot run Google's, unless that was asked for",
  async () => {
    const box = await localBox("fireemu");
    const java = box.write("bin/java", "#!/bin/sh\necho UnsupportedClassVersionError >&2; exit 1");
    chmodSync(java, 0o755);
    const env = { PATH: dirname(java), FIRESTORE_EMULATOR_JAR: box.write("emulator.jar", "") };
    const { record, notices } = await box.ok(["check"], { env });
    expect([record.engine, notices]).toEqual([
      "fireemu",
      [expect.stringContaining("UnsupportedClassVersion")],
    ]);
    expect((await box.run(["check", "--engine", "google"], { env })).error.code).toBe("EMULATOR_FAILED");
  },
);
