import { describe, expect, it } from "vitest";
import { loadProgram, SKILLS } from "../../src/build/skills.ts";
import { loadCommands } from "../../src/cli/command.ts";
import { skillPage } from "../support/skill-page.ts";
import { onTerminal } from "../support/terminal.ts";
import { SECRETS, stage } from "./stage.ts";

/**
 * How a command's first example ends where it calls no server: 0, or 4 for a session, an id or an agent
 * that a new sandbox lacks. Every other command must meet the server's refusal, and exit 3.
 */
const WITHOUT_A_SERVER = {
  "fs-data": { history: 0, undo: 4 },
  "fs-rules": { check: 0, try: 0, test: 0, audit: 0 },
  "gen-image": { "sessions list": 0, "sessions show": 4, "sessions delete": 4 },
  "gen-text": { "interactions list": 0, "sessions list": 0, "sessions show": 4, "sessions delete": 4 },
  "gen-live": { "sessions list": 0, "sessions show": 4, "sessions delete": 4 },
  "gen-research": { list: 0 },
  "gen-video": { list: 0 },
  "gen-quota": { status: 0, set: 0, reset: 0, usage: 0, explain: 0 },
  "sub-agent": { start: 0, plan: 0, note: 0, show: 0, status: 0, run: 4, resume: 4, wait: 4, cancel: 4 },
};

/** Requests that only read, though they are not a GET. */
const READING_POST =
  /:(batchGet|runQuery|runAggregationQuery|executePipeline|listCollectionIds|countTokens)$|\/Listen$/;

const programs = await Promise.all(
  SKILLS.map(async (skill) => [skill.executable, await loadCommands(await loadProgram(skill))]),
);

function expectError({ code, stderr }, exit) {
  expect(code, stderr).toBe(exit);
  const lines = stderr
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ error }) => error)).toHaveLength(1);
  expect(lines.at(-1).error).toMatchObject({
    code: expect.stringMatching(/^[A-Z_]+$/),
    message: expect.stringMatching(/\w/),
    hint: expect.stringMatching(/\w/),
    retryable: expect.any(Boolean),
  });
  expect(lines.at(-1).error).not.toHaveProperty("stack");
}

describe.each(programs)("%s", (program, commands) => {
  it("lists every command in its help, and tells its version", async () => {
    const box = await stage(program, ...commands[0]);
    const { stdout } = await box.ok(["--help"]);
    for (const [name] of commands) expect(stdout).toContain(`\n  ${name} `);
    expect((await box.ok(["--version"])).stdout).toMatch(new RegExp(`^${program} \\d+\\.\\d+\\.\\d+\\n$`));
    expectError(await box.run(["no-such-command"]), 2);
  });

  describe.each(commands)("%s", (name, command) => {
    const local = WITHOUT_A_SERVER[program]?.[name];
    const staged = () => stage(program, name, command);

    it("has help with examples, and answers a wrong flag with exit 2 and one error", async () => {
      const box = await staged();
      const { stdout } = await box.ok([...name.split(" "), "--help"]);
      expect(stdout).toMatch(new RegExp(`^Usage: ${program} ${name}[^]*\\nExamples:\\n  ${program} ${name}`));
      const wrong = await box.run([...box.args, "--no-such-flag"]);
      expectError(wrong, 2);
      expect([wrong.stdout, box.requests]).toEqual(["", []]);
    });

    it("under --dry-run needs no credentials, sends nothing, writes nothing, and outlives a closed pipe", async () => {
      const box = await staged();
      const files = box.files();
      const options = { env: { GEMINI_API_KEY: "", GOOGLE_OAUTH_ACCESS_TOKEN: "", QUIVER_READ_ONLY: "1" } };
      const result = await box.run([...box.args, "--dry-run"], options);
      expect(local === 4 ? [0, 4] : [0], result.stderr).toContain(result.code);
      if (local === undefined || (command.effect !== "read" && result.code === 0)) {
        expect(JSON.parse(result.stdout)).toMatchObject({ dryRun: true });
      }
      expect([box.requests, box.files()]).toEqual([[], files]);

      const { child, done } = box.start([...box.args, "--dry-run"], options);
      child.stdout.destroy();
      expect(await done).toMatchObject({ code: result.code, stderr: result.stderr });
    });

    it(`in read-only mode ${command.effect === "write" ? "exits 9 and sends nothing" : "runs, and changes nothing remote"}`, async () => {
      const box = await staged();
      const args = box.args.filter((word) => word !== "--remote");
      const result = await box.run(args, { env: { QUIVER_READ_ONLY: "1" } });
      if (command.effect === "write") {
        expectError(result, 9);
        expect([result.error.code, box.requests]).toEqual(["READ_ONLY", []]);
      } else if (local === 0) expect(result.code, result.stderr).toBe(0);
      else expectError(result, local ?? 3);
      const changes = box.requests.filter(({ method, url }) => method !== "GET" && !READING_POST.test(url));
      if (command.effect !== "paid") expect(changes.map(({ url }) => url)).toEqual([]);
    });

    it("on a terminal with open input ends by itself, shows no secret, and ignores .env and bunfig.toml", async () => {
      const box = await staged();
      const { code, output } = await onTerminal(box, program, box.args, {
        GEMINI_CLI: "1",
        QUIVER_DEBUG: "1",
      }).done;
      expect(code, output).toBe(local ?? 3);
      expect(box.requests.length > 0).toBe(local === undefined);
      for (const text of [...Object.values(SECRETS), "\u001b", "preloaded"])
        expect(output).not.toContain(text);
      expect(JSON.stringify(box.requests.map(({ headers }) => headers))).not.toContain("key-from-dotenv");
    });
  });
});

it("costs an idle agent at most 600 characters for both Firestore skills", () => {
  const descriptions = ["fs-data", "fs-admin"].map(
    (name) => skillPage(name).match(/^description: (.*)$/m)[1],
  );
  expect(descriptions.join("").length).toBeLessThanOrEqual(600);
});
