import { shellCommand } from "../base/shell.ts";

/** A `sub-agent` command line, for a hint or a specialist's briefing. */
export function subAgentCommand(verb: string, run: string, agent?: string): string {
  return shellCommand(["sub-agent", verb, run, ...(agent === undefined ? [] : ["--agent", agent])]);
}
