import { rmSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { script, waitFor, workspace } from "./workspace.ts";

const resumeWith = (text) => ["--resume-command", script(text, "{session}")[1]];

describe("another agent as the runner", () => {
  it("gets the goal, its step and its prompt on stdin, and its output is the report", async () => {
    const box = await workspace();
    await box.ok(["plan", "r", "--add", "Survey"]);
    const result = await box.specialist("a", "--step", "1", ...script("cat > got; seq 5000"));
    expect(box.read("got")).toMatch(/Ship it.*1: Survey.*sub-agent note r.*STATUS: done.*Do the thing\.$/s);
    expect(result.record).toMatchObject({ agent: "a", status: "done", step: "1" });
    expect(result.record).not.toHaveProperty("toolCallsDenied");
    expect(result.record.summary).toHaveLength(1200);
    expect(box.read(result.record.report)).toMatch(/^1\n2\n.*\n5000\n$/s);
    expect((await box.ok(["plan", "r"])).record.state).toBe("open");
  });

  it("gets each placeholder as one word, through no shell", async () => {
    const box = await workspace();
    const model = "$(touch pwned) {session}";
    const agent = script('printf "%s\\n" "$@" > args', "{prompt}", "{promptFile}", "-m={model}", "{other}");
    await box.specialist("a", "--model", model, ...agent);
    const [prompt, file, ...rest] = box.read("args").trim().split("\n");
    expect(prompt).toContain(file);
    expect(box.read(file)).toContain("Do the thing.");
    expect(rest).toEqual([`-m=${model}`, "{other}"]);
  });

  it("resumes by its own session id, though another specialist ran later", async () => {
    const box = await workspace();
    const agent = [...script('echo "$1" >> ids; kill -9 $$', "{session}"), ...resumeWith('echo "again $1"')];
    expect((await box.specialist("a", ...agent)).record.status).toBe("crashed");
    await box.specialist("b", ...agent);
    expect((await box.resume("a")).record.summary).toBe(`again ${box.read("ids").split("\n")[0]}`);
    expect((await box.resume("a")).error.code).toBe("ALREADY_DONE");
    expect((await box.specialist("a", ...agent)).error.code).toBe("ALREADY_EXISTS");
  });

  it("offers a fresh start where it cannot be resumed", async () => {
    const box = await workspace();
    const agent = script("grep halfway || { sub-agent note r --text halfway; kill $$; }");
    const crashed = await box.specialist("a", ...agent);
    expect(crashed.error.hint).toBe("Go on with: sub-agent resume r --agent a --fresh");
    const gone = await box.resume("a");
    expect([gone.code, gone.error.hint]).toEqual([4, expect.stringContaining("--fresh")]);
    expect((await box.resume("a", "--fresh")).record.summary).toContain('"text":"halfway"');
  });

  it("is never taken from the run folder, which may have come with a repository", async () => {
    const box = await workspace();
    await box.specialist("a", ...script("echo x >> runs; exit 1"));
    rmSync(box.stateDir, { recursive: true });
    expect((await box.resume("a", "--fresh")).error.hint).toBe("Give --runner-command again.");
    expect(box.read("runs")).toBe("x\n");
  });

  it("shows the form of a command that was given as plain words", async () => {
    const result = await (await workspace()).specialist("a", "--runner-command", "claude -p");
    expect([result.code, result.error.hint]).toEqual([2, expect.stringContaining('["claude","-p"]')]);
  });

  it("fails with its exit code and the end of its stderr", async () => {
    const box = await workspace();
    const result = await box.specialist("a", ...script("echo 'STATUS: done'; echo no credit >&2; exit 3"));
    expect([result.code, result.error.message]).toEqual([1, "a failed: exit 3: no credit"]);
  });
});

describe("run", () => {
  it("says that gemini is missing even in the background, and leaves the name free", async () => {
    const box = await workspace({ PATH: "" });
    const result = await box.specialist("a", "--background");
    expect([result.code, result.error.code]).toEqual([4, "RUNNER_NOT_FOUND"]);
    expect((await box.specialist("a", "--runner-command", '["/bin/echo","hi"]')).code).toBe(0);
  });

  it("reads a prompt saved as UTF-16", async () => {
    const box = await workspace();
    box.write("p.md", Buffer.from("\ufeffGrüße", "utf16le"));
    expect((await box.specialist("a", ...script("tail -n 1"))).record.summary).toBe("Grüße");
  });

  it.each([
    [["--prompt-file", "missing.md"], 2],
    [["--prompt-file", "/dev/null"], 2],
    [["--agent", "strategist"], 2],
    [["--step", "4"], 4],
    [["--timeout", "0"], 2],
    [["--include-directories", "nowhere"], 2],
    [["--runner-command", "claude -p"], 2],
    [["--runner-command", "[]"], 2],
    [["--resume-command", '["x"]'], 2],
    [["--runner-command", '["x"]', "--approval-mode", "plan"], 2],
    [["--runner-command", '["x"]', "--model", "m"], 2],
    [["--runner-command", '["x","{model}"]'], 2],
    [["--dry-run"], 0],
  ])("starts nothing with %j", async (flags, code) => {
    const box = await workspace();
    expect((await box.specialist("a", ...flags)).code).toBe(code);
    expect(box.exists(".quiver/runs/r/agents")).toBe(false);
  });

  it("keeps keys out of the result and the log", async () => {
    const box = await workspace({ OTHER_API_KEY: "sk-0123456789" });
    const { record } = await box.specialist("a", ...script("echo used $OTHER_API_KEY"));
    expect([record.summary, (await box.log())[0].text]).toEqual(["used [redacted]", "used [redacted]"]);
  });

  it("is resumed with the permissions it had, and those added", async () => {
    const box = await workspace({ PATH: "" });
    await box.specialist("a", "--approval-mode", "auto_edit", "--allow-command", "npm test");
    await box.resume("a", "--allow-command", "git diff");
    expect(box.read(".quiver/runs/r/agents/a/2/policy.toml")).toMatch(/"npm test".*"git diff"/s);
    expect((await box.resume("a", "--dry-run")).record.command).toContain("--approval-mode=auto_edit");
  });

  it("names again the policies of Gemini CLI's settings, which its own would replace", async () => {
    const box = await workspace({ TEAM: "/team" });
    box.write(
      "../home/.gemini/settings.json",
      '{ // ours\n"policyPaths": ["$TEAM/a", "//host/b"] /* end */ }',
    );
    const { command } = (await box.specialist("a", "--dry-run")).record;
    expect(command.filter((word) => word.startsWith("--policy=")).slice(1)).toEqual([
      "--policy=/team/a",
      "--policy=//host/b",
    ]);
  });
});

describe("caps", () => {
  it("admits no more than the cap of simultaneous starts, and frees a place when one ends", async () => {
    const box = await workspace({ QUIVER_MAX_AGENTS: "2" });
    const start = (agent) => box.specialist(agent, "--background", ...script(waitFor("go")));
    const results = await Promise.all(["a", "b", "c", "d", "e"].map(start));
    expect(results.map(({ error }) => error?.code ?? "").sort()).toEqual([
      ...["", ""],
      ...Array(3).fill("TOO_MANY_AGENTS"),
    ]);
    box.write("go", "");
    await box.ok(["wait", "r"]);
    expect((await start("f")).code).toBe(0);
  });

  it("starts a name once, however many ask at once", async () => {
    const box = await workspace();
    const agent = script(`echo x >> starts; ${waitFor("go")}`);
    const results = await Promise.all([1, 2, 3, 4].map(() => box.specialist("a", "--background", ...agent)));
    expect(results.map(({ code }) => code).sort()).toEqual([0, 5, 5, 5]);
    expect((await box.resume("a", "--fresh")).error.code).toBe("ALREADY_RUNNING");
    box.write("go", "");
    await box.ok(["wait", "r"]);
    expect(box.read("starts")).toBe("x\n");
  });

  it("stops nesting at the depth limit, which a specialist cannot raise, even in a run of its own", async () => {
    const box = await workspace();
    box.write("runner.json", ["sh", "nest.sh"]);
    box.write(
      "nest.sh",
      `echo x >> levels; sub-agent start r$$ --goal g && sub-agent plan r$$ --add own || exit 1
       sub-agent run r$$ --agent a --prompt-file p.md --runner-command @runner.json --max-depth 9 2>> errors`,
    );
    await box.specialist("a", "--runner-command", "@runner.json");
    expect(box.read("levels")).toBe("x\nx\n");
    expect(box.read("errors")).toContain('"code":"TOO_DEEP"');
  });

  it("refuses a specialist that would grant more than it has, or direct its peers", async () => {
    const box = await workspace();
    await box.specialist("peer", "--background", ...script(waitFor("go")));
    const tries = [
      ...["--approval-mode yolo", "--allow-command rm", "--skip-trust", "--include-directories /tmp"].map(
        (flags) => `run r --agent b --prompt-file p.md --dry-run ${flags}`,
      ),
      `run r --agent b --prompt-file p.md --dry-run --runner-command '["true"]'`,
      "cancel r --agent peer",
      "wait r --agent a",
      "run r --agent b --prompt-file p.md --dry-run",
      "cancel r",
    ];
    const agent = script(tries.map((words) => `sub-agent ${words} >/dev/null; printf $?`).join("; "));
    expect((await box.specialist("a", ...agent)).record.summary).toBe("999999900");
    expect((await box.status("peer")).status).toBe("running");
  });
});
