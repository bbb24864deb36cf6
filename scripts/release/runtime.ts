import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { WORK } from "../../src/build/compile.ts";
import { executableFile } from "../../src/build/skill-files.ts";
import { ROOT } from "../../src/build/skills.ts";
import type { Target } from "./targets.ts";
import { runTool } from "./tool.ts";

/** Bun for another platform: fetched once through npm, and checked against the lockfile. */
export function fetchRuntime({ name, runtime, platform }: Target): string {
  const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
  const { version, integrity } = packages[`node_modules/${runtime}`];
  const folder = join(WORK, "runtimes");
  const kept = join(folder, `${name}-${version}`);
  if (existsSync(kept)) return kept;

  mkdirSync(folder, { recursive: true });
  const scratch = mkdtempSync(join(folder, "fetch-"));
  try {
    const [packed] = JSON.parse(runTool("npm", ["pack", "--json", `${runtime}@${version}`], scratch));
    if (packed.integrity !== integrity) throw new Error(`${runtime} is not the one in package-lock.json`);
    runTool("tar", ["-xzf", packed.filename], scratch);
    renameSync(join(scratch, "package", "bin", executableFile({ executable: "bun" }, platform)), kept);
    return kept;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
