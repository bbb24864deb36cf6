import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { systemCode } from "../../base/error.ts";

export const EMULATOR_KINDS = ["google", "fireemu"] as const;
export type EmulatorKind = (typeof EMULATOR_KINDS)[number];

const CACHED_JAR = /^cloud-firestore-emulator-v(\d+)\.(\d+)\.(\d+)\.jar$/;

const home = () => process.env.HOME || process.env.USERPROFILE || "/";

/** A relative entry of the PATH is passed over: it would run a program from someone's repository. */
export function findOnPath(name: string): string | undefined {
  const files = process.platform === "win32" ? [`${name}.exe`, `${name}.cmd`] : [name];
  const folders = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute);
  return folders.flatMap((folder) => files.map((file) => join(folder, file))).find(existsSync);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (systemCode(error) === undefined) throw error;
    return [];
  }
}

function sdkJar(): string | undefined {
  const gcloud = findOnPath("gcloud");
  const sdk = gcloud && dirname(dirname(realpathSync(gcloud)));
  const jar = sdk && join(sdk, "platform", "cloud-firestore-emulator", "cloud-firestore-emulator.jar");
  return jar && existsSync(jar) ? jar : undefined;
}

/** The newest that firebase-tools has downloaded. */
function cachedJar(): string | undefined {
  const folder = process.env.FIREBASE_EMULATORS_PATH || join(home(), ".cache", "firebase", "emulators");
  const rank = (name: string) =>
    (CACHED_JAR.exec(name) ?? []).slice(1).reduce((sum, part) => sum * 10_000 + Number(part), 0);
  const [newest] = namesIn(folder)
    .filter((name) => CACHED_JAR.test(name))
    .sort((a, b) => rank(b) - rank(a));
  return newest && join(folder, newest);
}

export function findGoogleEmulator(): { java: string; jar: string } | undefined {
  const { FIRESTORE_EMULATOR_JAR, JAVA_HOME } = process.env;
  const jar = FIRESTORE_EMULATOR_JAR || sdkJar() || cachedJar();
  const inJavaHome = JAVA_HOME && join(JAVA_HOME, "bin", process.platform === "win32" ? "java.exe" : "java");
  const java = inJavaHome && existsSync(inJavaHome) ? inJavaHome : findOnPath("java");
  return jar && existsSync(jar) && java ? { java, jar: realpathSync(jar) } : undefined;
}

/** npm puts an optional dependency beside our package or inside it, so every folder above is tried. */
function fireemuAbove(folder: string): string | undefined {
  const platform = `${process.platform}-${process.arch}`;
  const file = join(folder, "node_modules", "@fireemu", platform, "bin", "fireemu");
  if (existsSync(file)) return file;
  return dirname(folder) === folder ? undefined : fireemuAbove(dirname(folder));
}

/** Where our package may be. An executable that was installed elsewhere has only the last three to go by. */
function* packageFolders(): Generator<string> {
  yield import.meta.dirname;
  yield dirname(process.execPath);
  // A skill's link to the checkout that it was copied from.
  const checkout = join(dirname(process.execPath), "..", "scripts", "checkout");
  if (existsSync(checkout)) yield dirname(realpathSync(checkout));
  const quiver = findOnPath("quiver");
  if (quiver) yield dirname(realpathSync(quiver));
  const npx = join(process.env.npm_config_cache || join(home(), ".npm"), "_npx");
  for (const name of namesIn(npx)) {
    const ours = join(npx, name, "node_modules", "quiver-skills");
    if (existsSync(ours)) yield ours;
  }
}

export function findFireemu(): string | undefined {
  const onPath = findOnPath("fireemu");
  if (onPath) return onPath;
  for (const folder of packageFolders()) {
    const file = fireemuAbove(folder);
    if (file) return file;
  }
  return undefined;
}

/** The emulators on this machine, Google's first. */
export function installedEmulators(): EmulatorKind[] {
  return EMULATOR_KINDS.filter((kind) => (kind === "google" ? findGoogleEmulator() : findFireemu()));
}
