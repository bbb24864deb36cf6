import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { dropping, failing, PROJECT, rateLimited } from "../support/gemini/fake.ts";
import { ageJobs, unanswered } from "../support/gemini/jobs.ts";
import { until } from "../support/sandbox.ts";
import { CREATE, QUESTION, REPORT, researchSandbox, startedResearch } from "./fake-research.ts";

describe("start", () => {
  it("starts the agent in the background and prints the id, with one request", async () => {
    const { fake, start } = await researchSandbox();
    const agent = "deep-research-preview-04-2026";
    expect((await start()).record).toEqual({
      id: "v1_job1",
      estimatedCost: expect.any(Number),
      status: "in_progress",
      model: agent,
      reused: false,
    });
    const agent_config = { type: "deep-research", thinking_summaries: "auto" };
    expect(fake.requests.map(({ json }) => json)).toEqual([
      { agent, input: QUESTION, background: true, store: true, agent_config },
    ]);
  });

  it("finds a job on Vertex AI later without being told where", async () => {
    const { fake, box, start } = await researchSandbox({ vertex: true });
    await start("--location", "us");
    await box.ok(["status", "v1_job1"], { env: { GOOGLE_GENAI_USE_VERTEXAI: "false" } });
    expect(fake.requests[1].url).toBe(`/v1beta1/projects/${PROJECT}/locations/us/interactions/v1_job1`);
  });

  it("sends nothing for a dry run, an empty question, a taken file, read-only mode or no state folder", async () => {
    const { fake, box, start } = await researchSandbox();
    const taken = box.write("report.md", "mine");
    expect((await start("--dry-run")).record).toMatchObject({ dryRun: true, body: { input: QUESTION } });
    expect(box.exists("../home/.local")).toBe(false);
    const runs = [
      await box.run(["start", " "]),
      await box.run(["run", QUESTION, "--out", "report.md"]),
      await box.run(["start", QUESTION], { env: { QUIVER_READ_ONLY: "1" } }),
      await box.run(["start", QUESTION], { env: { QUIVER_STATE_DIR: join(taken, "state") } }),
    ];
    expect([runs.map(({ code }) => code), fake.requests]).toEqual([[2, 5, 9, 1], []]);
  });
});

describe("one job is paid for once", () => {
  it("returns the running job for the same question, unless --again", async () => {
    const { box, creates, start } = await startedResearch();
    const same = await box.ok(["start", "-"], { stdin: " How do\r\ntides work?\n" });
    expect([same.record.id, same.record.reused, creates().length]).toEqual(["v1_job1", true, 1]);
    expect((await start("--again")).record).toMatchObject({ id: "v1_job2", reused: false });
    expect((await start("--model", "deep-research-max")).record.id).toBe("v1_job3");
  });

  it("returns a finished job until its report has been fetched", async () => {
    const { box, creates, finish, start } = await startedResearch();
    finish();
    expect([(await box.ok(["run", QUESTION])).stdout, creates().length]).toEqual([REPORT, 1]);
    expect((await start()).record.id).toBe("v1_job2");
  });

  it("starts anew after a job that failed, or that Google dropped long after its start", async () => {
    const { box, jobs, finish, start } = await startedResearch();
    finish({ status: "failed" });
    expect((await start()).record.id).toBe("v1_job2");
    jobs[1].deleted = true;
    expect((await start()).error.code).toBe("JOB_UNSETTLED");
    ageJobs(box);
    expect((await start()).record.id).toBe("v1_job3");
  });

  it("makes one job for runs that start together", async () => {
    const { fake, box, creates, handlers } = await researchSandbox();
    const release = Promise.withResolvers();
    fake.on(CREATE, (request, response) => release.promise.then(() => handlers.create(request, response)));
    const runs = [1, 2, 3, 4].map(() => box.start(["start", QUESTION]));
    await until(() => runs.filter((run) => run.soFar().stderr.includes("another run")).length === 3);
    release.resolve();
    const ids = (await Promise.all(runs.map(({ done }) => done))).map(({ record }) => record.id);
    expect([ids, creates().length]).toEqual([Array(4).fill("v1_job1"), 1]);
  });

  it("starts no other job after a kill between the create and its record, until told to", async () => {
    const { fake, box, jobs, handlers, start } = await researchSandbox();
    fake.on(CREATE, unanswered(handlers.create), handlers.create);
    const killed = box.start(["start", QUESTION]);
    await until(() => jobs.length === 1);
    killed.child.kill("SIGKILL");
    await killed.done;
    ageJobs(box);
    expect(await start()).toMatchObject({ code: 1, error: { code: "OUTCOME_UNKNOWN", retryable: false } });
    expect(jobs).toHaveLength(1);
    const { record } = await box.ok(["list"]);
    expect(record).toMatchObject({ status: "unconfirmed", question: QUESTION });
    expect((await start("--again")).record.id).toBe("v1_job2");
    await box.ok(["delete", record.id]);
    expect((await box.ok(["list"])).record.id).toBe("v1_job2");
  });

  it("sees a create through on Ctrl-C, so that its id is kept", async () => {
    const { fake, box, creates, handlers, start } = await researchSandbox();
    const run = box.start(["start", QUESTION]);
    fake.on(CREATE, (request, response) => run.child.kill("SIGINT") && handlers.create(request, response));
    await run.done;
    expect([(await start()).record.id, creates().length]).toEqual(["v1_job1", 1]);
  });

  it.each([
    ["a broken connection", dropping],
    ["a 500", failing(500, "INTERNAL")],
    ["a reply with no id", {}],
    ["silence", () => {}],
  ])("never sends again after %s", async (name, fault) => {
    const { fake, creates, handlers, start } = await researchSandbox();
    fake.on(CREATE, fault, handlers.create);
    const flags = name === "silence" ? ["--timeout", "1s"] : [];
    for (const _ of [1, 2]) expect((await start(...flags)).error.code).toBe("OUTCOME_UNKNOWN");
    await until(() => creates().length > 0);
    expect(creates()).toHaveLength(1);
  });

  it("sends again after a refusal, a 429 or a missing key, which start nothing", async () => {
    const { fake, box, jobs, handlers, start } = await researchSandbox();
    fake.on(CREATE, failing(400, "INVALID_ARGUMENT"), rateLimited(), handlers.create);
    expect((await box.run(["start", QUESTION], { env: { GEMINI_API_KEY: "" } })).code).toBe(3);
    expect([(await start()).code, (await start()).code, jobs.length]).toEqual([2, 0, 1]);
    expect((await box.ok(["list"])).record.id).toBe("v1_job1");
  });
});
