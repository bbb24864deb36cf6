import { describe, expect, it } from "vitest";
import { failing } from "../support/gemini/fake.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { CREATE, GET, QUESTION, REPORT, researchSandbox, startedResearch } from "./fake-research.ts";

/** Makes each new research job end as soon as it has started. */
function finishAtOnce({ fake, handlers, finish }) {
  fake.on(CREATE, (request, response) => {
    const reply = handlers.create(request, response);
    if (request.json.agent) finish();
    return reply;
  });
}

it("prints a status without the report", async () => {
  const { box, finish } = await startedResearch();
  finish();
  const { record, stdout } = await box.ok(["status", "v1_job1"]);
  expect(record).toMatchObject({
    id: "v1_job1",
    status: "completed",
    question: QUESTION,
    usage: { total: 1000 },
  });
  expect(stdout).not.toContain("Moon");
});

it("lists jobs newest first, and looks up only those last seen running", async () => {
  const { fake, box, jobs, finish } = await startedResearch();
  finish();
  for (const question of ["Second?", "Third?"]) await box.ok(["start", question]);
  jobs[1].deleted = true;
  const statuses = ({ records }) => records.map(({ id, status }) => `${id} ${status}`);
  const expected = ["v1_job3 in_progress", "v1_job2 gone", "v1_job1 completed"];
  expect(statuses(await box.ok(["list"]))).toEqual(expected);
  fake.on(GET, failing(403, "PERMISSION_DENIED")).requests.length = 0;
  const offline = await box.ok(["list"]);
  expect([statuses(offline), offline.notices.length, fake.requests.length]).toEqual([expected, 1, 1]);
});

it("deletes a job only once it has ended", async () => {
  const { box, jobs } = await startedResearch();
  expect((await box.run(["delete", "v1_job1"])).code).toBe(5);
  for (const _ of [1, 2]) expect((await box.ok(["cancel", "v1_job1"])).record.status).toBe("cancelled");
  expect((await box.ok(["delete", "v1_job1"])).record).toEqual({ id: "v1_job1", deleted: true });
  expect([jobs[0].deleted, (await box.ok(["list"])).records]).toEqual([true, []]);
});

it("keeps its record of a job that another key cannot see", async () => {
  const { fake, box } = await startedResearch();
  fake.on(GET, failing(404, "NOT_FOUND")).accepted.keys.push("another-key");
  expect((await box.run(["delete", "v1_job1"], { env: { GEMINI_API_KEY: "another-key" } })).code).toBe(4);
  expect((await box.ok(["list"])).records).toHaveLength(1);
  await box.ok(["delete", "v1_job1"]);
  expect((await box.ok(["list"])).records).toEqual([]);
});

describe("follow-up", () => {
  it("has a text model answer from a job that has ended", async () => {
    const { box, creates, finish } = await startedResearch({ env: { QUIVER_TEXT_MODEL: "writer" } });
    const command = ["follow-up", "v1_job1", "As a table?"];
    expect((await box.run(command)).code).toBe(6);
    finish();
    expect((await box.ok(command)).stdout).toBe("A table.\n");
    expect(creates()[1].json).toEqual({
      model: "writer",
      input: "As a table?",
      previous_interaction_id: "v1_job1",
    });
  });

  it("approves a plan with --research, on the agent that made it", async () => {
    const research = await researchSandbox();
    finishAtOnce(research);
    await research.start("--plan", "--model", "deep-research-max");
    expect((await research.box.ok(["follow-up", "v1_job1", "Go ahead", "--research"])).stdout).toBe(REPORT);
    expect(research.creates().map(({ json }) => json)).toMatchObject([
      { agent_config: { collaborative_planning: true } },
      {
        agent: "deep-research-max",
        previous_interaction_id: "v1_job1",
        agent_config: { collaborative_planning: false },
      },
    ]);
  });
});

it("runs every example in SKILL.md", async () => {
  const research = await researchSandbox();
  finishAtOnce(research);
  for (const line of skillExamples("gen-research")) {
    const { code, stderr } = await runExample(research.box, "gen-research", line);
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
  expect(["report.md", "rules.md", "recycling.md"].map((name) => research.box.read(name))).toEqual(
    Array(3).fill(REPORT),
  );
});

it("repeats in its hint the flags that found the job", async () => {
  const { box } = await startedResearch({ vertex: true });
  const { error } = await box.run(["wait", "v1_job1", "--project", "other", "--timeout", "0"]);
  expect(error.hint).toMatch(/gen-research wait v1_job1 --project other$/);
});
