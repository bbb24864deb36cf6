import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { dropping, failing, rateLimited } from "../support/gemini/fake.ts";
import { ageJobs, unanswered } from "../support/gemini/jobs.ts";
import { until } from "../support/sandbox.ts";
import { batchSandbox, CREATE, jsonl, prompts } from "./fake-batches.ts";

const ROWS = prompts(2);

describe("one job is paid for once", () => {
  it("returns the job that the same rows have, however their file is saved, unless --again", async () => {
    const { box, creates, finish, submit } = await batchSandbox();
    await submit(ROWS);
    box.write("other.csv", "KEY;PROMPT\r\nk0;p0\r\nk1;p1\r\n");
    expect((await box.ok(["submit", "other.csv"])).record).toMatchObject({ id: "job1", reused: true });
    finish();
    await box.ok(["results", "job1"]);
    expect((await submit(ROWS)).record).toMatchObject({ id: "job1", status: "succeeded", reused: true });
    expect(creates()).toHaveLength(1);
    expect((await submit(ROWS, "--again")).record).toMatchObject({ id: "job2", reused: false });
    expect((await submit(ROWS, "--model", "other")).record.id).toBe("job3");
  });

  it("makes one job for runs that start together", async () => {
    const { box, fake, creates, handlers } = await batchSandbox();
    const release = Promise.withResolvers();
    fake.on(CREATE, (request, response) => release.promise.then(() => handlers.create(request, response)));
    box.write("rows.jsonl", jsonl(ROWS));
    const runs = [1, 2, 3, 4].map(() => box.start(["submit", "rows.jsonl"]));
    await until(() => runs.filter((run) => run.soFar().stderr.includes("another run")).length === 3);
    release.resolve();
    const records = (await Promise.all(runs.map(({ done }) => done))).map(({ record }) => record);
    expect(records.map(({ id, reused }) => `${id} ${reused}`).sort()).toEqual([
      "job1 false",
      ...Array(3).fill("job1 true"),
    ]);
    expect(creates()).toHaveLength(1);
    expect(readdirSync(join(box.stateDir, "batch-rows-1"))).toHaveLength(1);
  });

  it.each([
    ["submitting again", ["submit", "rows.jsonl"]],
    ["its id alone", ["status", "job1"]],
  ])("finds the job of a run that was killed before it could record it, by %s", async (_, command) => {
    const { box, fake, jobs, finish, handlers, submit } = await batchSandbox();
    fake.on(CREATE, unanswered(handlers.create), handlers.create);
    box.write("rows.jsonl", jsonl(ROWS));
    const killed = box.start(["submit", "rows.jsonl"]);
    await until(() => jobs.length === 1);
    killed.child.kill("SIGKILL");
    await killed.done;
    finish();
    // Other jobs push it to the listing's second page.
    for (const count of [3, 4]) await submit(prompts(count));
    box.write("rows.jsonl", jsonl(ROWS));
    expect((await box.ok(command)).record.id).toBe("job1");
    expect((await box.ok(["results", "job1"])).records.map(({ key }) => key)).toEqual(["k0", "k1"]);
    expect(jobs).toHaveLength(3);
  });

  it("finds its job at once when only the reply is lost", async () => {
    const { fake, creates, handlers, submit } = await batchSandbox();
    fake.on(CREATE, unanswered(handlers.create, "drop"));
    expect((await submit(ROWS)).record).toMatchObject({ id: "job1", reused: false });
    expect(creates()).toHaveLength(1);
  });

  it.each([
    ["a broken connection", dropping],
    ["a 503", failing(503, "UNAVAILABLE")],
    ["a reply that names no job", {}],
  ])("after %s, sends again only once Google has long shown no such job", async (_, fault) => {
    const { box, fake, creates, handlers, submit } = await batchSandbox();
    fake.on(CREATE, fault, handlers.create);
    expect(await submit(ROWS)).toMatchObject({
      code: 1,
      error: { code: "OUTCOME_UNKNOWN", retryable: false },
    });
    expect(await submit(ROWS)).toMatchObject({ code: 6, error: { code: "JOB_UNSETTLED" } });
    expect(creates()).toHaveLength(1);
    ageJobs(box);
    expect((await submit(ROWS)).record).toMatchObject({ id: "job1", reused: false });
  });

  it("starts nothing while it cannot tell what became of the earlier job", async () => {
    const { box, fake, creates, submit } = await batchSandbox();
    await submit(ROWS);
    fake.on(CREATE, dropping);
    await submit(prompts(3));
    ageJobs(box);
    fake.on("GET batches", failing(404, "NOT_FOUND")).on("GET batches/{id}", failing(503, "UNAVAILABLE"));
    expect([(await submit(ROWS)).code, (await submit(prompts(3))).code]).toEqual([6, 4]);
    expect(creates()).toHaveLength(2);
  });

  it("leaves no trace of a create that was refused, and does not upload twice", async () => {
    const { box, fake, files, handlers, submit } = await batchSandbox();
    fake.on(CREATE, failing(400, "INVALID_ARGUMENT"), rateLimited(), handlers.create);
    expect((await submit(prompts(1001))).code).toBe(2);
    expect(readdirSync(join(box.stateDir, "batch-rows-1"))).toEqual([]);
    expect((await submit(prompts(1001))).record).toMatchObject({ id: "job1", reused: false });
    expect(files.size).toBe(1);
  });

  it.each(["FAILED", "EXPIRED", "CANCELLED"])("starts anew after a job that is %s", async (state) => {
    const { jobs, submit } = await batchSandbox();
    await submit(ROWS);
    jobs[0].state = state;
    expect((await submit(ROWS)).record.id).toBe("job2");
  });

  it("refuses to start where it could keep no record, or in read-only mode", async () => {
    const { box, fake } = await batchSandbox();
    const file = box.write("rows.jsonl", jsonl(ROWS));
    const submit = (env) => box.run(["submit", "rows.jsonl"], { env });
    expect((await submit({ QUIVER_STATE_DIR: join(file, "state") })).error.code).toBe("STATE_UNAVAILABLE");
    expect((await submit({ QUIVER_READ_ONLY: "1" })).code).toBe(9);
    expect(fake.requests).toEqual([]);
  });
});
