import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, it } from "vitest";
import { failing, sse } from "../support/gemini/fake.ts";
import { executable, until } from "../support/sandbox.ts";
import { output, QUESTION, REPORT, researchSandbox, startedResearch, text } from "./fake-research.ts";

const WAIT = ["wait", "v1_job1"];
/** With polls this rare, only the stream can bring word of the end. */
const BY_STREAM = ["--poll", "1h"];
const resumePoints = (streams) => streams().map(({ query }) => query.last_event_id);

describe("following a job", () => {
  it.each([
    ["wait", [...WAIT, "--out", "report.md"]],
    ["run", ["run", QUESTION, "--out", "report.md"]],
  ])(
    "gets the whole report from one create when %s is killed midway and run again",
    async (name, command) => {
      const { box, creates, streams, start, think, finish } = await researchSandbox();
      if (name === "wait") await start();
      const killed = box.start([...command, ...BY_STREAM]);
      await until(() => streams().length === 1);
      think("**Reading tide tables**\n\nAt length.");
      await until(() => killed.soFar().stderr.includes('{"progress":"Reading tide tables"}'));
      killed.child.kill("SIGKILL");
      await killed.done;
      expect(readdirSync(box.cwd)).toEqual([]);

      const again = box.start([...command, ...BY_STREAM]);
      await until(() => streams().length === 2);
      finish();
      expect((await again.done).record).toMatchObject({
        id: "v1_job1",
        status: "completed",
        out: "report.md",
        sources: 2,
      });
      expect(box.read("report.md")).toBe(REPORT);
      expect([resumePoints(streams), creates().length]).toEqual([[undefined, "e2"], 1]);
    },
  );

  it("resumes a cut stream from its last event, as often as it is cut", async () => {
    const { box, jobs, creates, streams, think, finish } = await startedResearch();
    const waiting = box.start([...WAIT, ...BY_STREAM]);
    for (const count of [1, 2, 3, 4, 5]) {
      await until(() => streams().length === count);
      think(`Thought ${count}`);
      const listener = jobs[0].listeners.pop();
      if (count % 2) listener.end('data: {"event_id":"half');
      else listener.end('data: {"event_type":"error","error":{"code":"gateway_timeout"}}\n\n');
    }
    await until(() => streams().length === 6);
    finish();
    expect((await waiting.done).stdout).toBe(REPORT);
    expect([resumePoints(streams), creates().length]).toEqual([[undefined, "e2", "e3", "e4", "e5", "e6"], 1]);
  });

  it.each([
    ["is refused", failing(400, "INVALID_ARGUMENT")],
    [
      "only replays its start",
      sse([{ event_type: "interaction.created", event_id: "e1" }], { after: "drop" }),
    ],
  ])("polls when the stream %s", async (_, stream) => {
    const { box, handlers, creates, finish } = await startedResearch();
    handlers.stream = stream;
    const waiting = box.start([...WAIT, "--poll", "20ms"]);
    await until(() => waiting.soFar().stderr.includes("the job is polled"));
    finish();
    expect([(await waiting.done).stdout, creates().length]).toEqual([REPORT, 1]);
  });

  it("sees the end through a stream that stalls for good", async () => {
    const { box, handlers, streams, finish } = await startedResearch();
    handlers.stream = sse([], { after: "hang" });
    const waiting = box.start([...WAIT, "--poll", "20ms"]);
    await until(() => streams().length === 1);
    finish();
    expect((await waiting.done).stdout).toBe(REPORT);
  });

  it.each(["queued", "in_progress", "some_new_status"])(
    "exits 6 on --timeout and leaves a job that is %s",
    async (status) => {
      const { fake, box, jobs } = await startedResearch();
      jobs[0].status = status;
      const { code, error } = await box.run([...WAIT, "--timeout", "100ms", "--out", "my report.md"]);
      expect([code, error.code, readdirSync(box.cwd)]).toEqual([6, "STILL_RUNNING", []]);
      expect(error.hint).toContain("gen-research wait v1_job1 --out 'my report.md'");
      expect(fake.requests.slice(1).every(({ method }) => method === "GET")).toBe(true);
    },
  );

  it("follows a job that another machine started, with no state folder", async () => {
    const { box, finish } = await startedResearch();
    finish();
    const env = { QUIVER_STATE_DIR: `${box.write("file", "")}/state` };
    expect((await box.ok(["wait", "interactions/v1_job1"], { env })).stdout).toBe(REPORT);
    expect((await box.run(["wait", "v1_other"])).code).toBe(4);
  });
});

const SOME = [output(text("So far."))];
const because = (code) => [{ code, message: "The reason." }];

it.each([
  ["failed", { errors: because("api_error"), steps: [] }, 1, /failed, with no report: The reason/],
  ["failed", { errors: because("api_error"), steps: SOME }, 8, /only part/],
  ["failed", { errors: because("safety"), steps: [] }, 7, /SAFETY/],
  ["cancelled", { steps: [] }, 1, /cancelled/],
  ["incomplete", { steps: SOME }, 8, /incomplete/],
  ["budget_exceeded", { steps: SOME }, 8, /budget_exceeded/],
  ["requires_continuation", { steps: SOME }, 8, /requires_continuation/],
  ["requires_action", { steps: SOME }, 5, /waits for a reply/],
  ["completed", { steps: [] }, 1, /holds no report/],
  ["idle", { steps: SOME }, 0, /^$/],
])("keeps what a job wrote and tells how it ended: %s (%#)", async (status, ending, exit, message) => {
  const { box, finish } = await startedResearch();
  finish({ status, ...ending });
  const { code, error } = await box.run([...WAIT, "--out", "report.md"]);
  expect([code, error?.message ?? "", error?.retryable ?? false]).toEqual([
    exit,
    expect.stringMatching(message),
    false,
  ]);
  expect(box.exists("report.md") && box.read("report.md")).toBe(ending.steps === SOME && "So far.\n");
});

it("gives a hint that works for a job whose id starts with a dash", async () => {
  const { box, jobs, finish } = await startedResearch();
  jobs[0].id = "-job";
  finish({ status: "completed", steps: [] });
  const { error } = await box.run(["wait", "--", "-job"]);
  jobs[0].steps = [output(text("At last."))];
  const env = { PATH: dirname(executable("gen-research")) };
  const pasted = await box.launch("/bin/sh", ["-c", error.hint.match(/gen-research .*/)[0]], { env }).done;
  expect([pasted.code, pasted.stdout]).toEqual([0, "At last.\n"]);
});
