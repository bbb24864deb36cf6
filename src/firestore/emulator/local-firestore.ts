import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { MINUTE, sleep } from "../../base/time.ts";

export type EmulatorKind = "google" | "fireemu";

export interface LocalFirestore {
  kind: EmulatorKind;
  /** HOST:PORT, for FIRESTORE_EMULATOR_HOST. */
  host: string;
  stop(): Promise<void>;
}

export const LOCAL_PROJECT = "demo-quiver";

export const NO_EMULATOR = `No local Firestore was found. Install Java and Google's emulator:
  gcloud components install cloud-firestore-emulator
or set FIRESTORE_EMULATOR_JAR to its jar. On Linux x64, npm install brings fireemu, which needs neither.`;

/** npm puts an optional dependency beside our package or inside it, so every folder above is tried. */
function packagedFireemu(folder = import.meta.dirname): string | undefined {
  const file = join(folder, "node_modules", "@fireemu", "linux-x64", "bin", "fireemu");
  if (existsSync(file)) return file;
  return dirname(folder) === folder ? undefined : packagedFireemu(dirname(folder));
}

export function findOnPath(name: string): string | undefined {
  const files = process.platform === "win32" ? [`${name}.exe`, `${name}.cmd`] : [name];
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.flatMap((folder) => files.map((file) => join(folder, file))).find(existsSync);
}

function googleJar(): string | undefined {
  const gcloud = findOnPath("gcloud");
  const sdk = gcloud && dirname(dirname(realpathSync(gcloud)));
  const inSdk = sdk && join(sdk, "platform", "cloud-firestore-emulator", "cloud-firestore-emulator.jar");
  const jar = process.env.FIRESTORE_EMULATOR_JAR || inSdk;
  return jar && existsSync(jar) && findOnPath("java") ? jar : undefined;
}

/** The emulators on this machine, Google's first. */
export function installedEmulators(): EmulatorKind[] {
  return (["google", "fireemu"] as const).filter((kind) =>
    kind === "google" ? googleJar() : packagedFireemu(),
  );
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = server.address();
  await once(server.close(), "close");
  if (address === null || typeof address === "string") throw new Error("no port was assigned");
  return address.port;
}

function commandLine(kind: EmulatorKind, port: string, folder: string, strict: boolean): [string, string[]] {
  if (kind === "google") {
    const main = "com.google.cloud.datastore.emulator.firestore.CloudFirestore";
    return [
      "java",
      ["-Duser.language=en", "-cp", googleJar() ?? "", main, "--host", "127.0.0.1", "--port", port],
    ];
  }
  const fireemu = packagedFireemu() ?? "";
  // The package installs without its run bit.
  chmodSync(fireemu, 0o755);
  const config = join(folder, "fireemu.json");
  const firestore = { edition: "standard", apiMode: "native" };
  writeFileSync(
    config,
    JSON.stringify({ schemaVersion: 1, profile: strict ? "strict" : "emulator", firestore }),
  );
  const unused = ["http", "hub", "ui", "logging"].flatMap((name) => [`--${name}-port`, "0"]);
  const options = [
    "--config",
    config,
    "--only",
    "firestore",
    "--project",
    LOCAL_PROJECT,
    "--firestore-port",
    port,
  ];
  return [fireemu, ["up", ...options, ...unused]];
}

/** Starts an emulator on a free loopback port. With `strict`, fireemu asks for indexes as production does. */
export async function startLocalFirestore(
  kind = installedEmulators()[0],
  { strict = false } = {},
): Promise<LocalFirestore> {
  if (kind === undefined) throw new Error(NO_EMULATOR);
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "quiver-firestore-"));
  const [file, args] = commandLine(kind, String(port), folder, strict);
  const env = { PATH: process.env.PATH, HOME: folder, METADATA_SERVER_DETECTION: "none" };
  const child = spawn(file, args, { cwd: folder, env, stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  child.stderr.on("data", (chunk) => {
    log = (log + chunk).slice(-2000);
  });
  const closed = once(child, "close");
  const kill = () => void child.kill("SIGKILL");
  process.on("exit", kill);
  const stop = async () => {
    process.off("exit", kill);
    kill();
    await closed;
    rmSync(folder, { recursive: true, force: true });
  };

  const host = `127.0.0.1:${port}`;
  for (
    const deadline = Date.now() + 2 * MINUTE;
    child.exitCode === null && Date.now() < deadline;
    await sleep(50)
  ) {
    const reply = await fetch(`http://${host}/`).catch(() => undefined);
    await reply?.arrayBuffer();
    if (reply) return { kind, host, stop };
  }
  await stop();
  throw new Error(`The ${kind} emulator did not start:\n${log}`);
}
