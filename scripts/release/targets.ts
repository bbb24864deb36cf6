import { readFileSync } from "node:fs";

export interface Target {
  /** As Node names a machine, such as `darwin-arm64`, but with `windows`. Bun's `--target` agrees. */
  name: string;
  platform: NodeJS.Platform;
  arch: NodeJS.Architecture;
  /** The npm package that holds Bun for it. */
  runtime: string;
}

export const TARGETS: readonly Target[] = [
  { name: "linux-x64", platform: "linux", arch: "x64", runtime: "@oven/bun-linux-x64" },
  { name: "linux-arm64", platform: "linux", arch: "arm64", runtime: "@oven/bun-linux-aarch64" },
  { name: "darwin-x64", platform: "darwin", arch: "x64", runtime: "@oven/bun-darwin-x64" },
  { name: "darwin-arm64", platform: "darwin", arch: "arm64", runtime: "@oven/bun-darwin-aarch64" },
  { name: "windows-x64", platform: "win32", arch: "x64", runtime: "@oven/bun-windows-x64" },
];

const runsOnMusl = () =>
  process.platform === "linux" && readFileSync("/proc/self/maps", "utf8").includes("/ld-musl-");

/** The Linux targets are for glibc, so a machine with musl is none of them. */
export function isHost({ platform, arch }: Target): boolean {
  return platform === process.platform && arch === process.arch && !runsOnMusl();
}

/** No names means all of them. */
export function selectTargets(names: readonly string[]): readonly Target[] {
  const known = TARGETS.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown?.includes("musl")) {
    throw new Error("Releases need glibc. On musl, as on Alpine, build from source with quiver install.");
  }
  if (unknown !== undefined)
    throw new Error(`There is no target ${unknown}. Choose from: ${known.join(", ")}`);
  return TARGETS.filter(({ name }) => names.length === 0 || names.includes(name));
}

const ELF_MACHINES: Record<number, string> = { 62: "linux-x64", 183: "linux-arm64" };
const MACH_O_MACHINES: Record<number, string> = { 16777223: "darwin-x64", 16777228: "darwin-arm64" };
const PE_MACHINES: Record<number, string> = { 34404: "windows-x64" };

/** The target that an executable's own header names. */
export function targetOf(executable: Buffer): string | undefined {
  const magic = executable.toString("hex", 0, 4);
  if (magic === "7f454c46") return ELF_MACHINES[executable.readUInt16LE(18)];
  if (magic === "cffaedfe") return MACH_O_MACHINES[executable.readUInt32LE(4)];
  if (magic.startsWith("4d5a")) return PE_MACHINES[executable.readUInt16LE(executable.readUInt32LE(60) + 4)];
  return undefined;
}
