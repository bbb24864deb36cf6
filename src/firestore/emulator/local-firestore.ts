import { once } from "node:events";
import { chmodSync, copyFileSync, mkdtempSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { MINUTE, sleep } from "../../base/time.ts";
import { type EmulatorKind, findFireemu, findGoogleEmulator, installedEmulators } from "./installations.ts";
import { supervise } from "./supervised.ts";

export { type EmulatorKind, findOnPath, installedEmulators } from "./installations.ts";

export interface LocalFirestore {
  kind: EmulatorKind;
  /** HOST:PORT, for FIRESTORE_EMULATOR_HOST. */
  host: string;
  stop(): Promise<void>;
}

export interface StartOptions {
  /** fireemu asks for indexes as production does. */
  strict?: boolean;
  /** It will serve for seconds, so Java spends less on compiling. */
  brief?: boolean;
  signal?: AbortSignal;
}

export const LOCAL_PROJECT = "demo-quiver";
export const EMULATOR_FAILED = "EMULATOR_FAILED";

const INSTALL = {
  google:
    "Install Java 21 and Google's emulator: gcloud components install cloud-firestore-emulator (or: firebase setup:emulators:firestore), or set FIRESTORE_EMULATOR_JAR to its jar.",
  fireemu: "Install fireemu, which needs no Java: npm install --global fireemu",
};

const INSTALL_EITHER = `${INSTALL.google} Or ${INSTALL.fireemu.replace("Install", "install")}`;

export const NO_EMULATOR = `No local Firestore was found. ${INSTALL_EITHER}`;

function notInstalled(kind: EmulatorKind | undefined): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "NO_EMULATOR",
    message: kind ? `the ${kind} emulator was not found` : "no Firestore emulator was found",
    hint: kind ? INSTALL[kind] : INSTALL_EITHER,
  });
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = server.address();
  await once(server.close(), "close");
  if (address === null || typeof address === "string") throw new Error("no port was assigned");
  return address.port;
}

type Launcher = (port: string, folder: string, options: StartOptions) => [string, ...string[]];

function googleLauncher(): Launcher | undefined {
  const found = findGoogleEmulator();
  if (!found) return undefined;
  return (port, folder, { brief }) => [
    found.java,
    // A killed JVM would leave its performance file in /tmp.
    ...["-Duser.language=en", `-Djava.io.tmpdir=${folder}`, "-XX:-UsePerfData"],
    ...(brief ? ["-XX:TieredStopAtLevel=1"] : []),
    ...["-cp", found.jar, "com.google.cloud.datastore.emulator.firestore.CloudFirestore"],
    ...["--host", "127.0.0.1", "--port", port],
  ];
}

/** The package installs without its run bit, perhaps where we may not change it. */
function runnable(file: string, folder: string): string {
  if (process.platform === "win32" || statSync(file).mode & 0o111) return file;
  try {
    chmodSync(file, 0o755);
    return file;
  } catch {
    const copy = join(folder, "fireemu");
    copyFileSync(file, copy);
    chmodSync(copy, 0o700);
    return copy;
  }
}

function fireemuLauncher(): Launcher | undefined {
  const file = findFireemu();
  if (!file) return undefined;
  return (port, folder, { strict }) => {
    const config = join(folder, "fireemu.json");
    const firestore = { edition: "standard", apiMode: "native" };
    const profile = strict ? "strict" : "emulator";
    writeFileSync(config, JSON.stringify({ schemaVersion: 1, profile, firestore }));
    return [
      runnable(file, folder),
      ...["up", "--config", config, "--only", "firestore", "--project", LOCAL_PROJECT],
      ...["--firestore-port", port],
      ...["http", "hub", "ui", "logging"].flatMap((name) => [`--${name}-port`, "0"]),
    ];
  };
}

function notStarted(kind: EmulatorKind, reason: string): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: EMULATOR_FAILED,
    message: `the ${kind} emulator did not start: ${reason.trim().slice(-1000) || "it printed nothing"}`,
    hint: `It needs a writable temporary folder and a port on 127.0.0.1, which a sandbox may forbid. If it is damaged or too old: ${INSTALL[kind]}`,
  });
}

/** Starts an emulator on a free loopback port. It ends with this process, however that ends. */
export async function startLocalFirestore(
  kind = installedEmulators()[0],
  options: StartOptions = {},
): Promise<LocalFirestore> {
  const launcher = kind && (kind === "google" ? googleLauncher() : fireemuLauncher());
  if (!kind || !launcher) throw notInstalled(kind);
  const launch = async () => {
    const port = String(await freePort());
    const folder = mkdtempSync(join(tmpdir(), "quiver-firestore-"));
    return { host: `127.0.0.1:${port}`, server: supervise(launcher(port, folder, options), folder) };
  };
  const { host, server } = await launch().catch((error: unknown) => {
    throw notStarted(kind, messageOf(error));
  });
  try {
    const deadline = Date.now() + 2 * MINUTE;
    // Both print this once the port is theirs. A reply alone might come from a server that took it first.
    while (!server.log().includes(`FIRESTORE_EMULATOR_HOST=${host}`)) {
      if (server.hasEnded() || Date.now() > deadline) throw notStarted(kind, server.log());
      await sleep(5, options.signal);
    }
  } catch (error) {
    await server.stop();
    throw error;
  }
  return { kind, host, stop: server.stop };
}
