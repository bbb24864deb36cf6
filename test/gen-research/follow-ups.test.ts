import { expect, it } from "vitest";
import { PDF } from "../gen-text/service.ts";
import { failing } from "../support/gemini/fake.ts";
import { hintedArguments } from "../support/gemini/hints.ts";
import { CREATE, output, QUESTION, researchSandbox, startedResearch, text, USAGE } from "./fake-research.ts";

const CUT = {
  id: "v1_a",
  status: "requires_continuation",
  continuation_token: "t1",
  steps: [output(text("A ta"))],
  usage: USAGE,
};

it("sends files before the question, and takes other files for another job", async () => {
  const { box, start, creates } = await researchSandbox();
  box.write("plan.pdf", PDF);
  await start("--file", "plan.pdf");
  expect(creates()[0].json.input).toEqual([
    { type: "document", mime_type: "application/pdf", data: btoa(PDF) },
    text(QUESTION),
  ]);
  expect((await start("--file", "plan.pdf")).record.reused).toBe(true);
  box.write("plan.pdf", `${PDF}% changed`);
  expect((await start("--file", "plan.pdf")).record.reused).toBe(false);
});

it("follows a long answer through its token", async () => {
  const { box, fake, finish, creates } = await startedResearch();
  finish();
  fake.on(CREATE, CUT, { id: "v1_b", status: "completed", steps: [output(text("ble."))], usage: USAGE });
  const { record } = await box.ok(["follow-up", "v1_job1", "A table?", "--format", "json"]);
  expect(record).toMatchObject({ text: "A table.\n", usage: { total: 2000 } });
  expect(creates()[2].json).toEqual({
    model: "gemini-3.8-flash",
    previous_interaction_id: "v1_a",
    continuation_token: "t1",
  });
});

it("keeps the start of an answer that cannot go on, and says how to get the rest", async () => {
  const { box, fake, finish } = await startedResearch();
  finish();
  fake.on(CREATE, CUT, failing(503, "UNAVAILABLE"));
  const { code, stdout, error } = await box.run(["follow-up", "v1_job1", "A table?", "--no-wait"]);
  expect([code, stdout]).toEqual([8, "A ta\n"]);
  expect(hintedArguments(error.hint, "gen-text").slice(0, 3)).toEqual(["ask", "--previous", "v1_a"]);
});

it("follows up on a job that was cut short by sending its steps again", async () => {
  const { box, finish, creates } = await startedResearch();
  finish({ status: "incomplete" });
  await box.ok(["follow-up", "v1_job1", "A table?"]);
  expect(JSON.stringify(creates()[1].json.input)).toMatch(/tides work.*The Moon pulls.*A table/);
});
