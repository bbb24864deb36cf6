import type { CommandLine, Grants } from "../permissions/grants.ts";
import type { AttemptFiles } from "../runs/attempt.ts";
import type { Run } from "../runs/run.ts";

/** What a runner needs to know to start one attempt. */
export interface RunnerRequest {
  run: Run;
  files: AttemptFiles;
  grants: Grants;
  briefing: string;
  /** The session to go on with. Undefined starts a new one. */
  resumes: string | undefined;
  /** Whether it gets a terminal, and a user to ask. */
  interactive: boolean;
}

/** For an agent that cannot take its briefing on standard input. Other users can read a command line. */
export function pointerToBriefing({ run, files }: RunnerRequest): string {
  return `Read the whole of the file ${run.fromWorkspace(files.briefing)} and do what it says.`;
}

/** How to start it. */
export interface Invocation {
  command: CommandLine;
  env: Record<string, string | undefined>;
  /** Files to write first, by path. */
  writes: Record<string, string>;
  /** The file to give as standard input. */
  stdin?: string;
  /** A first message to type into its window. */
  typed?: string;
  /** The session's id, where it is known before the start. */
  session: string | undefined;
}
