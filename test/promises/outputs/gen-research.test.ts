import { output, researchSandbox, STEPS } from "../../gen-research/fake-research.ts";
import { png } from "../../support/gemini/images.ts";
import { until } from "../../support/sandbox.ts";
import { scenario } from "../support/scenario.ts";

scenario("gen-research", async (stepsIn) => {
  const { box, jobs, finish } = await researchSandbox();
  const step = stepsIn(box);
  const ending = (count, how) => async () => {
    await until(() => jobs.length === count);
    finish(how);
  };
  await step("gen-research start Tides");
  await step("gen-research start Tides");
  await step("gen-research status v1_job1");
  await step("gen-research status absent", { exit: 4 });
  await step("gen-research wait v1_job1 --timeout 300ms", { exit: 6 });
  await step("gen-research delete v1_job1", { exit: 5 });
  finish({
    steps: [...STEPS, output({ type: "image", mime_type: "image/png", data: png().toString("base64") })],
  });
  await step("gen-research wait v1_job1 --out report.md");
  await step("gen-research follow-up v1_job1 Table --format json");
  await step("gen-research list");
  await step("gen-research delete v1_job1");

  await step("gen-research run Waves --poll 100ms --format json", { meanwhile: ending(2) });
  await step("gen-research wait v1_job2", { text: true });
  await step("gen-research run Winds --poll 100ms --format json", {
    meanwhile: ending(3, { status: "failed" }),
    exit: 8,
  });
  await step("gen-research start Storms");
  await step("gen-research cancel v1_job4");
  await step("gen-research wait v1_job4", { exit: 1 });
});
