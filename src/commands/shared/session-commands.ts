import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import type { Sessions } from "../../gemini/shared/sessions.ts";
import type { Runtime } from "../../state/runtime.ts";
import { sessionName } from "./gemini-flags.ts";

type Open<T> = (runtime: Runtime) => Sessions<T>;

export function listSessions<T>(open: Open<T>) {
  return command({
    summary: "List the sessions, newest first",
    effect: "read",
    list: "counted",
    input: {},
    examples: ["sessions list"],
    async *run(_input, context) {
      yield* open(context).list();
    },
  });
}

export function deleteSession<T>(open: Open<T>, summary: string, example: string) {
  return command({
    summary,
    effect: "local",
    input: { name: argument("NAME", "The session", sessionName) },
    examples: [`sessions delete ${example}`],
    async *run({ name }, context) {
      if (context.dryRun) throw new DryRun({ delete: name });
      const sessions = open(context);
      const session = await sessions.hold(name);
      const existed = session.delete();
      session.release();
      if (!existed) throw sessions.missing(name);
      yield { name, deleted: true };
    },
  });
}
