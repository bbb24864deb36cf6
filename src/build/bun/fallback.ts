import { setImmediate } from "node:timers/promises";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { VERSION } from "../../base/version.ts";
import type { Runtime } from "../../state/runtime.ts";
import { assertStarts } from "../skill-files.ts";
import type { Skill } from "../skills.ts";
import { compileWithBun } from "./compile.ts";

export type Compiler = (skill: Skill, outfile: string, runtime: Runtime) => Promise<void>;

/** Compiles with the Bun that runs us. `--aot` is experimental, so bytecode stands in where it fails. */
export const compileWithFallback: Compiler = async (skill, outfile, runtime) => {
  let failure: unknown;
  for (const mode of ["aot", "bytecode"] as const) {
    runtime.progress(`compiling ${skill.executable} (${mode})`, { now: true });
    try {
      compileWithBun(skill, { bun: process.execPath, outfile, mode });
      assertStarts(outfile, skill, VERSION);
      if (failure) runtime.notice(`${skill.executable} is bytecode, which starts a little slower`);
      return;
    } catch (error) {
      failure = error;
    } finally {
      // A Ctrl-C that came while the compiler ran is seen only on the next turn of the event loop.
      await setImmediate();
      runtime.signal.throwIfAborted();
    }
  }
  throw new QuiverError({
    exit: Exit.failed,
    code: "COMPILE_FAILED",
    message: messageOf(failure).slice(0, 2000),
    hint: "An installed copy is left as it was. Check the free disk space, and install quiver-skills again.",
    cause: failure,
  });
};
