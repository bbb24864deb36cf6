import { batchSandbox, echo, jsonl, prompts, replyOf } from "../../gen-batch/fake-batches.ts";
import { imagePart } from "../../support/gemini/images.ts";
import { scenario } from "../support/scenario.ts";

scenario("gen-batch", async (stepsIn) => {
  const { box, finish } = await batchSandbox();
  const step = stepsIn(box);
  box.write("rows.jsonl", jsonl(prompts(3)));
  await step("gen-batch submit rows.jsonl --dry-run", { omit: ["body"] });
  await step("gen-batch submit -", { stdin: '{"key":"a"}\n', exit: 2 });
  await step("gen-batch submit rows.jsonl --name first");
  await step("gen-batch submit rows.jsonl --name first");
  await step("gen-batch status job1");
  await step("gen-batch status absent", { exit: 4 });
  await step("gen-batch wait job1 --timeout 300ms --poll 100ms", { exit: 6 });
  await step("gen-batch delete job1", { exit: 5 });
  const outcomes = {
    k1: { response: replyOf([imagePart()]) },
    k2: { error: { code: 3, message: "Bad row." } },
  };
  finish((row) => outcomes[row.key] ?? echo(row));
  await step("gen-batch wait job1");
  await step("gen-batch list");
  await step("gen-batch results job1 --all --images images --failed failed.jsonl", { exit: 8 });
  await step("gen-batch delete job1");

  await step("gen-batch submit failed.jsonl");
  finish();
  await step("gen-batch results job2 --raw");
  await step("gen-batch results job2 --out results.jsonl");
  await step("gen-batch submit rows.jsonl --again");
  await step("gen-batch cancel job3");
  await step("gen-batch wait job3", { exit: 1 });
});
