import { spawnSync } from "node:child_process";
import { onTestFinished } from "vitest";
import { sandbox, until } from "../support/sandbox.ts";

/** A sandbox with the run `r` started. Whatever still runs in it when the test ends is cancelled. */
export async function workspace(env = {}) {
  const box = await sandbox("sub-agent", { PATH: "/usr/bin:/bin", ...env });
  await box.ok(["start", "r", "--goal", "Ship it"]);
  box.write("p.md", "Do the thing.");
  onTestFinished(async () => {
    await box.run(["cancel", "r"]);
  });
  const runArgs = (agent, ...flags) => ["run", "r", "--agent", agent, "--prompt-file", "p.md", ...flags];
  return {
    ...box,
    runArgs,
    /** Runs a specialist. */
    specialist: (agent, ...flags) => box.run(runArgs(agent, ...flags)),
    resume: (agent, ...flags) => box.run(["resume", "r", "--agent", agent, ...flags]),
    status: async (agent) => (await box.ok(["status", "r", "--agent", agent])).record,
    /** The log, oldest first. */
    log: async () => (await box.ok(["show", "r", "--all"])).records.filter(({ entry }) => entry).reverse(),
    checklist: () => box.read(".quiver/runs/r/PLAN.md"),
    /** The process id that a script writes to a file. */
    async pidIn(file) {
      await until(() => box.exists(file) && box.read(file).endsWith("\n"));
      return Number(box.read(file));
    },
  };
}

/** The flags that make a shell script the agent. */
export const script = (text, ...args) => [
  "--runner-command",
  JSON.stringify(["sh", "-c", text, "sh", ...args]),
];

/** A script that goes on only once the test writes `file`. */
export const waitFor = (file) => `while [ ! -e ${file} ]; do sleep 0.05; done`;

/** By `ps`, not by the code under test. */
export function alive(pid) {
  const state = spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).stdout.trim();
  return state !== "" && !state.startsWith("Z");
}

export function parentOf(pid) {
  return Number(spawnSync("ps", ["-o", "ppid=", "-p", String(pid)], { encoding: "utf8" }).stdout);
}
