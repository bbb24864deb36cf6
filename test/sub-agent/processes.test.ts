import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { DatabaseSync } from "node:sqlite";
import { describe, expect, it } from "vitest";
import { procTable, psTable } from "../../src/agents/processes/process-table.ts";
import { endTree } from "../../src/agents/processes/process-tree.ts";
import { until } from "../support/sandbox.ts";
import { alive, parentOf, script, waitFor, workspace } from "./workspace.ts";

const SLEEPER = "sleep 600 & echo $! > child.pid; wait";

/** A process in a session of its own whose parent has gone, as a daemon is. */
const daemon = (file) =>
  `"${process.execPath}" -e 'const c = child_process.spawn("sleep", ["600"], {detached: true, stdio: "ignore"});
   c.unref(); fs.writeFileSync("${file}", c.pid + "\\n")'`;

describe("cancel", () => {
  it("ends children, daemons and those that ignore SIGTERM, and spares everything else", async () => {
    const box = await workspace();
    const bystander = box.launch("sleep", ["600"]).child.pid;
    await box.specialist("peer", "--background", ...script(SLEEPER));
    const tree = `${daemon("daemon.pid")}; (env -i sleep 600 & echo $! > bare.pid); trap '' TERM; ${waitFor("never")}`;
    const { pid } = (await box.specialist("a", "--background", ...script(tree))).record;
    const own = [pid, await box.pidIn("daemon.pid"), await box.pidIn("bare.pid")];
    const others = [bystander, await box.pidIn("child.pid")];

    expect((await box.ok(["cancel", "r", "--agent", "a"])).record.status).toBe("cancelled");
    expect(own.filter(alive)).toEqual([]);
    expect(others.filter(alive)).toEqual(others);
    expect(box.checklist()).toContain("- **peer** running\n- **a** cancelled");
  });

  it("ends the specialists that a specialist started", async () => {
    const box = await workspace();
    box.write("runner.json", ["sh", "nest.sh"]);
    box.write(
      "nest.sh",
      `if [ -e nested ]; then ${SLEEPER}; fi; touch nested
       sub-agent run r --agent inner --prompt-file p.md --runner-command @runner.json --background; sleep 600`,
    );
    await box.specialist("outer", "--background", "--runner-command", "@runner.json");
    const inner = await box.pidIn("child.pid");
    await box.ok(["cancel", "r", "--agent", "outer"]);
    expect(alive(inner)).toBe(false);
    expect((await box.status("inner")).status).not.toBe("running");
  });

  it("spares a process that has taken over a dead specialist's id", async () => {
    const box = await workspace();
    await box.specialist("a", ...script("true"));
    const stranger = box.launch("sleep", ["600"]).child.pid;
    new DatabaseSync(join(box.cwd, ".quiver/runs/r/run.db"), { timeout: 10_000 })
      .prepare(
        "UPDATE attempts SET record = json_set(json_remove(record, '$.outcome'), '$.process', json(?))",
      )
      .run(JSON.stringify({ pid: stranger, started: "before the restart" }));
    expect((await box.ok(["cancel", "r"])).record.status).toBe("crashed");
    expect(alive(stranger)).toBe(true);
  });

  it("ends what a finished specialist left running, and keeps its result", async () => {
    const box = await workspace();
    await box.specialist("a", ...script(daemon("server.pid")));
    const server = await box.pidIn("server.pid");
    expect(alive(server)).toBe(true);
    expect((await box.ok(["cancel", "r", "--agent", "a"])).record.status).toBe("done");
    expect(alive(server)).toBe(false);
  });
});

describe("a running specialist", () => {
  it("is ended at its timeout", async () => {
    const box = await workspace();
    const result = await box.specialist("a", "--timeout", "100ms", ...script("sleep 600"));
    expect([result.code, result.record.status]).toEqual([6, "timed-out"]);
  });

  it("takes its children with it when it crashes", async () => {
    const box = await workspace();
    await box.specialist("a", ...script("sleep 600 & echo $! > child.pid; kill -9 $$"));
    expect(alive(await box.pidIn("child.pid"))).toBe(false);
  });

  it("is cancelled by Ctrl-C", async () => {
    const box = await workspace();
    const { child, done } = box.start(box.runArgs("a", ...script(SLEEPER)));
    const sleeper = await box.pidIn("child.pid");
    child.kill("SIGINT");
    const result = await done;
    expect([result.code, result.record.status, alive(sleeper)]).toEqual([130, "cancelled", false]);
  });

  it("finishes though the command that started it is killed", async () => {
    const box = await workspace();
    const { child, done } = box.start(
      box.runArgs("a", ...script(`echo $$ > a.pid; ${waitFor("go")}; echo ok`)),
    );
    await box.pidIn("a.pid");
    child.kill("SIGKILL");
    await done;
    box.write("go", "");
    expect((await box.ok(["wait", "r"])).record).toMatchObject({ status: "done", summary: "ok" });
  });

  it("is still seen without its supervisor, and can be resumed once both are dead", async () => {
    const box = await workspace();
    const agent = script(`[ -e child.pid ] && exit; ${SLEEPER}`);
    const { pid } = (await box.specialist("a", "--background", ...agent)).record;
    const [supervisor, leftover] = [parentOf(pid), await box.pidIn("child.pid")];
    process.kill(supervisor, "SIGKILL");
    await until(() => !alive(supervisor));
    expect((await box.status("a")).status).toBe("running");

    process.kill(pid, "SIGKILL");
    expect((await box.run(["wait", "r"])).record.status).toBe("crashed");
    expect((await box.resume("a", "--fresh")).record.status).toBe("done");
    expect(alive(leftover)).toBe(false);
    expect((await box.log()).map(({ kind }) => kind)).toEqual(["crashed", "done"]);
  });
});

describe("wait", () => {
  it("returns with the first of those named for --any, and unnamed passes over earlier results", async () => {
    const box = await workspace();
    await box.specialist("slow", "--background", ...script(waitFor("never")));
    await box.specialist("quick", "--background", ...script("true"));
    const first = await box.ok(["wait", "r", "--any", "--agent", "slow", "--agent", "quick"]);
    expect(first.record).toMatchObject({ agent: "quick", status: "done" });
    const next = await box.run(["wait", "r", "--any", "--timeout", "1ms"]);
    expect([next.code, next.record.agent]).toEqual([6, "slow"]);
  });

  it("gives up at its own timeout, and exits 8 for a mixed lot", async () => {
    const box = await workspace();
    await box.specialist("slow", "--background", ...script(`${waitFor("go")}; exit 1`));
    const early = await box.run(["wait", "r", "--timeout", "1ms"]);
    expect([early.code, early.record.status]).toEqual([6, "running"]);

    await box.specialist("old", ...script("true"));
    box.write("go", "");
    const all = await box.run(["wait", "r"]);
    expect([all.code, ...all.records.map(({ status }) => status)]).toEqual([8, "failed", "done"]);
  });
});

describe.each([["ps", psTable], ...(process.platform === "linux" ? [["/proc", procTable]] : [])])(
  "the process table from %s",
  (_, table) => {
    it("finds a tree by descent and by its mark", async () => {
      const mark = crypto.randomUUID();
      const root = spawn("sh", ["-c", "sleep 600 & echo $!; wait"]);
      const marked = spawn("sleep", ["600"], { env: { ...process.env, MARK: mark } });
      const { value: child } = await createInterface(root.stdout)[Symbol.asyncIterator]().next();
      expect(table.rows(Number(child))).toMatchObject([{ pid: Number(child), parent: root.pid }]);

      expect(await endTree({ root: table.rows(root.pid)[0], mark }, table)).toEqual([]);
      expect([root.pid, child, marked.pid].filter(alive)).toEqual([]);
    });
  },
);
