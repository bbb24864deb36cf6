import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT, type Skill } from "../skills.ts";

const OWN_FILES = ["src/build/pkg/compile.ts", "src/build/pkg/inject.ts", "src/build/pkg/start.cjs"];

/**
 * Packs one executable with `@yao-pkg/pkg`, around the Node that runs this script. Bun only joins the
 * sources into one module. Returns the files that went into it, relative to the project.
 */
export function compileWithPkg(
  { executable }: Skill,
  { bun, outfile }: { bun: string; outfile: string },
): string[] {
  const run = (program: string, ...args: string[]) => {
    const { status, stdout, stderr, error } = spawnSync(program, args, { cwd: ROOT, encoding: "utf8" });
    if (status !== 0) throw new Error(`${executable} was not packed:\n${error?.message ?? stdout + stderr}`);
  };
  const scratch = mkdtempSync(join(tmpdir(), "quiver-pkg-"));
  try {
    const [bundle, metafile] = [join(scratch, "main.mjs"), join(scratch, "meta.json")];
    const entry = `src/commands/${executable}/main.ts`;
    run(bun, "build", entry, "--target=node", "--minify", `--outfile=${bundle}`, `--metafile=${metafile}`);
    run(process.execPath, "src/build/pkg/inject.ts", bundle, outfile);
    return [...Object.keys(JSON.parse(readFileSync(metafile, "utf8")).inputs), ...OWN_FILES];
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
