import { MIB } from "../../base/files/input-file.ts";
import { type InputOf, option, optionWithDefault } from "../../cli/parameter.ts";
import { duration, integer, text } from "../../cli/values.ts";
import type { Toolbox } from "../../gemini/shared/tools/toolbox.ts";
import type { Runtime } from "../../state/runtime.ts";

/** For every command that lets a model call local programs. */
export const toolFlags = {
  tools: option("FILE", 'Tools for the model: [{"name","description","parameters","command":[…]}]', text),
  toolTimeout: optionWithDefault("DURATION", "How long one tool call may run", duration, "30s"),
  toolOutputLimit: optionWithDefault(
    "BYTES",
    "How much of one call's output the model sees",
    integer(1, 16 * MIB),
    "32000",
  ),
};

/** The tools that `--tools` names. The validator and the process code load only where there are some. */
export async function openToolbox(
  runtime: Runtime,
  flags: InputOf<typeof toolFlags>,
): Promise<Toolbox | undefined> {
  if (flags.tools === undefined) return undefined;
  const { Toolbox } = await import("../../gemini/shared/tools/toolbox.ts");
  return new Toolbox(runtime, flags.tools, flags);
}
