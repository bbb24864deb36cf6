import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { call, geminiCli, shell, USAGE } from "../support/gemini-cli.ts";
import { executable } from "../support/sandbox.ts";
import { alive, workspace } from "./workspace.ts";

const whoIs = ({ prompts }) => /You are (\w+), a specialist/.exec(prompts.join("\n"))?.[1];
const never = new Promise(() => {});

describe("with the real Gemini CLI", () => {
  it("runs two specialists at once in separate contexts, and resumes a killed one with its history", async () => {
    const box = await workspace();
    box.write("ant.md", "Count the ANTHILLS.");
    box.write("bee.md", "Count the BEEHIVES.");
    box.write("ant.txt", "41 anthills");
    const bothAsked = Promise.withResolvers();
    const stuck = Promise.withResolvers();
    const asked = new Set();
    const { conversations } = await geminiCli(box, async (turn) => {
      const agent = whoIs(turn);
      // Neither is answered until both have asked, so they must overlap.
      if (asked.add(agent).size === 2) bothAsked.resolve();
      await bothAsked.promise;
      if (agent === "bee") {
        return turn.results.length ? "STATUS: done\nSeven hives." : shell("sub-agent note r --text 'hive 7'");
      }
      if (turn.results.length === 0) return call("read_file", { file_path: "ant.txt" });
      if (turn.prompts.at(-1).includes("resumed")) return `STATUS: done\nFound ${turn.results[0].output}`;
      stuck.resolve();
      return never;
    });
    const start = (agent, ...flags) =>
      box.ok(["run", "r", "--agent", agent, "--prompt-file", `${agent}.md`, "--background", ...flags]);

    // Gemini CLI's launcher starts the real process, as it does for users. Only the launcher is killed.
    const ant = await box.ok(["run", "r", "--agent", "ant", "--prompt-file", "ant.md", "--background"], {
      env: { GEMINI_CLI_NO_RELAUNCH: "" },
    });
    await start("bee", "--allow-command", "sub-agent note");
    const bee = (await box.ok(["wait", "r", "--agent", "bee"])).record;
    expect(bee).toMatchObject({ status: "done", summary: "Seven hives.", toolCalls: 1, toolCallsDenied: 0 });
    expect(bee.tokens).toEqual({ input: 200, output: 20, total: 2 * USAGE.totalTokenCount });

    await stuck.promise;
    const { session, lastCall } = await box.status("ant");
    expect(lastCall).toBe("read_file: ant.txt");
    expect(session).not.toBe(bee.session);
    process.kill(ant.record.pid, "SIGKILL");
    const killed = await box.run(["wait", "r", "--agent", "ant"]);
    expect([killed.code, killed.record.status]).toEqual([1, "crashed"]);
    expect(killed.error.hint).toContain("sub-agent resume r --agent ant");

    const resumed = await box.resume("ant", "--text", "Mind @ant.txt");
    expect(resumed.record).toMatchObject({ status: "done", session, attempt: 2 });
    expect(resumed.record.summary).toContain("41 anthills");
    const told = conversations.at(-1).prompts;
    expect(told.join("\n")).toContain("Count the ANTHILLS.");
    expect(JSON.parse(/".*"/.exec(told.at(-1))[0])).toBe("Mind @ant.txt");

    for (const turn of conversations) {
      const others = whoIs(turn) === "ant" ? /BEEHIVES|hive 7/ : /ANTHILLS|41 anthills/;
      expect(JSON.stringify(turn.body)).not.toMatch(others);
    }
    expect((await box.log()).map(({ agent, kind }) => `${agent} ${kind}`)).toEqual([
      "bee note",
      "bee done",
      "ant crashed",
      "ant done",
    ]);
  });

  it("delivers a 200 KB prompt intact, and starts afresh from the log when the session is gone", async () => {
    const box = await workspace();
    const line = `it's "quoted" $(touch pwned) \`touch pwned\` \\n %PATH% @types @p.md é😀\t\r\n\n`;
    const prompt = `/quit\n${line.repeat(2600)}${"one long line ".repeat(1000)}\n `;
    expect(Buffer.byteLength(prompt)).toBeGreaterThan(200 * 1024);
    box.write("p.md", prompt);
    box.write("types.ts", "what @types would pull in");
    box.write(".git/HEAD", "");
    box.write(".gitignore", ".quiver/\n");
    const { conversations } = await geminiCli(box, () => "**STATUS: blocked**\nWhich branch?");

    const first = await box.specialist("big", "--model", "gemini-2.5-pro");
    expect([first.code, first.record.status, first.record.summary]).toEqual([8, "blocked", "Which branch?"]);
    expect(conversations[0].prompts.some((text) => text.endsWith(`\n\n${prompt}`))).toBe(true);
    expect(JSON.stringify(conversations[0].body)).not.toContain("would pull in");
    expect(box.exists("pwned")).toBe(false);
    expect(first.stdout.length).toBeLessThan(500);

    rmSync(join(box.home, ".gemini", "tmp"), { recursive: true });
    const gone = await box.resume("big");
    expect([gone.code, gone.error.code]).toEqual([4, "SESSION_GONE"]);
    expect(gone.error.hint).toContain("sub-agent resume r --agent big --fresh");
    expect(conversations).toHaveLength(1);

    const fresh = await box.resume("big", "--fresh", "--text", "Use main.");
    expect(fresh.record.session).not.toBe(first.record.session);
    const briefing = conversations[1].prompts.find((text) => text.endsWith(prompt));
    expect(briefing).toContain('"agent":"big","kind":"blocked","text":"Which branch?"');
    expect(briefing).toContain("Use main.");
    expect(box.read(fresh.record.transcript)).toContain('"model":"gemini-2.5-pro"');
  });

  it("does not report denied calls as success, and lets nothing widen the approval that was asked", async () => {
    const box = await workspace();
    box.write("../shared/ok.txt", "shared");
    box.write("../private.txt", "private");
    const turns = [
      // Left alone, a headless Gemini CLI turns to yolo on leaving plan mode.
      call("enter_plan_mode", { reason: "think" }),
      call("exit_plan_mode", { plan_filename: "plan.md" }),
      call("write_file", { file_path: "written", content: "x" }),
      shell("touch touched"),
      shell("mkdir forbidden"),
      shell("mkdir allowed"),
      shell("echo by the user"),
      call("read_file", { file_path: join(box.cwd, "../private.txt") }),
      call("read_file", { file_path: join(box.cwd, "../shared/ok.txt") }),
      call("read_file", { file_path: "merely-missing" }),
    ];
    await geminiCli(box, ({ results }) => turns[results.length] ?? "STATUS: done\nAll went well.", {
      settings: {
        general: {
          defaultApprovalMode: "auto_edit",
          enableAutoUpdate: false,
          enableAutoUpdateNotification: false,
        },
      },
      rules: [
        { toolName: "run_shell_command", commandPrefix: "mkdir forbidden", decision: "deny" },
        { toolName: "run_shell_command", commandPrefix: "echo" },
      ],
    });

    const result = await box.specialist(
      "a",
      "--allow-command",
      "mkdir",
      "--include-directories",
      "../shared",
    );
    expect([result.code, result.error.code]).toEqual([8, "TOOL_CALLS_DENIED"]);
    expect(result.record).toMatchObject({ status: "denied", toolCalls: 10, toolCallsDenied: 6 });
    expect(result.record.denied).toEqual([
      "enter_plan_mode",
      "exit_plan_mode",
      "write_file: written",
      "run_shell_command: touch touched",
      "run_shell_command: mkdir forbidden",
    ]);
    expect(["written", "touched", "forbidden", "allowed"].filter(box.exists)).toEqual(["allowed"]);
  });

  it("leaves a folder untrusted unless asked, and names a bad key without printing it", async () => {
    const box = await workspace();
    const key = "AIza-not-a-real-key";
    await geminiCli(box, () => ({ refuse: [400, "INVALID_ARGUMENT", `API key not valid: ${key}`] }), {
      trusted: false,
    });
    box.env.GEMINI_API_KEY = "";
    box.writeConfig({ env: { GEMINI_API_KEY: key } });

    const untrusted = await box.specialist("a");
    expect([untrusted.code, untrusted.error.code]).toEqual([3, "UNTRUSTED_FOLDER"]);
    const trusted = await box.specialist("a", "--skip-trust");
    expect([trusted.code, trusted.error.code]).toEqual([3, "UNAUTHENTICATED"]);
    expect(trusted.error.message).toContain("API key not valid");
    expect(trusted.stdout + trusted.stderr + box.checklist()).not.toContain(key);
  });

  it("outlives the Gemini CLI that started it, and is cancelled with the command it was running", async () => {
    const box = await workspace();
    const start = `${executable("sub-agent")} ${box.runArgs("a", "--approval-mode", "yolo", "--background").join(" ")}`;
    const gemini = await geminiCli(
      box,
      (turn) => {
        if (whoIs(turn)) return shell("echo $$ > shell.pid; sleep 600");
        return turn.results.length ? "Started." : shell(start);
      },
      { rules: [{ toolName: "run_shell_command", commandPrefix: executable("sub-agent") }] },
    );
    expect((await gemini.ask("Be the strategist.")).text).toBe("Started.");
    const command = await box.pidIn("shell.pid");
    const { pid } = await box.status("a");
    expect([pid, command].map(alive)).toEqual([true, true]);

    expect((await box.ok(["cancel", "r"])).record.status).toBe("cancelled");
    expect([pid, command].map(alive)).toEqual([false, false]);
  });
});
